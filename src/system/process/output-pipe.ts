import { spawnSync } from 'node:child_process';
import { constants, openSync } from 'node:fs';
import { Socket } from 'node:net';
import { scratchPath } from '../files/scratch.js';

const batchSize = 8;
const spare: string[] = [];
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
  if (available && spare.length === 0) {
    const paths = Array.from({ length: batchSize }, () => scratchPath('pipe'));
    available = spawnSync('mkfifo', paths, { stdio: 'ignore' }).status === 0;
    if (available) spare.push(...paths);
  }
  const path = spare.pop();
  if (path === undefined) return undefined;
  const fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  const writer = openSync(path, constants.O_WRONLY);
  const reader = new Socket({ fd, readable: true, writable: false });
  // Only a pipe that every writer has left is fit for the next command.
  reader.once('end', () => reader.once('close', () => spare.push(path)));
  return { writer, reader };
}
