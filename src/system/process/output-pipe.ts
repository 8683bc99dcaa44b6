import { constants, openSync } from 'node:fs';
import { Socket } from 'node:net';
import { scratchPath } from '../files/scratch.js';
import { toolOutputSync } from './spawn.js';

const batchSize = 8;
const unused: string[] = [];
let available = process.platform === 'linux';

export interface OutputPipe {
  /** For the child's stdout and stderr. Close it once the child has it. */
  writer: number;
  reader: Socket;
}

/**
 * A real pipe, where Node would give a child a socket. On Linux `echo oops > /dev/stderr` fails on
 * a socket, and would turn a check that holds into one that does not. Undefined where not needed.
 */
export function openOutputPipe(): OutputPipe | undefined {
  if (available && unused.length === 0) {
    const paths = Array.from({ length: batchSize }, () => scratchPath('pipe'));
    available = toolOutputSync('mkfifo', paths) !== undefined;
    if (available) unused.push(...paths);
  }
  const path = unused.pop();
  if (path === undefined) return undefined;
  const fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  const writer = openSync(path, constants.O_WRONLY);
  const reader = new Socket({ fd, readable: true, writable: false });
  // Only a pipe that every writer has left is fit for the next command.
  reader.once('end', () => reader.once('close', () => unused.push(path)));
  return { writer, reader };
}
