// How a process in a localhost waits for the run, at moments when it cannot give way to its event loop.
import fs from 'node:fs';
import { join } from 'node:path';
import { threadId } from 'node:worker_threads';
import { exists } from '../cleanup/exists.js';
import type { Fence } from './fence.js';

const { existsSync, readdirSync, readFileSync, renameSync, unlinkSync, writeFileSync } = fs;

export interface GuardAnswer {
  /** What the asker must put its children behind. */
  fence?: Fence;
  problem?: string;
}

const runFile = (folder: string): string => join(folder, 'run');

export function pause(ms: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}

/** Returns once the run holds the ports that are moved now, and guards these addresses. Undefined with no run. */
export function askRun(folder: string, addresses: string[] = []): GuardAnswer | undefined {
  const file = join(folder, 'asks', `${process.pid}-${threadId}`);
  // A hold that comes late costs only a clear message, but a guard is needed.
  const longestWaitMs = addresses.length > 0 ? 120_000 : 5000;
  const isThere = (): boolean => exists(Number(readFileSync(runFile(folder), 'utf8')));
  try {
    if (!isThere()) return undefined;
    writeFileSync(file, JSON.stringify(addresses));
    renameSync(file, `${file}.ask`);
    for (let waitedMs = 0; !existsSync(`${file}.answer`); waitedMs += 2) {
      if (waitedMs > longestWaitMs || !isThere()) return undefined;
      pause(2);
    }
    const answer = JSON.parse(readFileSync(`${file}.answer`, 'utf8')) as GuardAnswer;
    unlinkSync(`${file}.answer`);
    return answer;
  } catch {
    return undefined;
  }
}

/** Says that this process answers. Returns what takes that back. */
export function offerAnswers(folder: string): () => void {
  writeFileSync(runFile(folder), `${process.pid}`);
  return () => fs.rmSync(runFile(folder), { force: true });
}

export function takeAsks(
  folder: string,
): { addresses: string[]; answer(answer: GuardAnswer): void }[] {
  const asks = join(folder, 'asks');
  const names = (existsSync(asks) ? readdirSync(asks) : []).filter((name) => name.endsWith('.ask'));
  return names.map((name) => {
    const file = join(asks, name);
    return {
      addresses: JSON.parse(readFileSync(file, 'utf8')) as string[],
      answer(answer) {
        writeFileSync(file, JSON.stringify(answer));
        renameSync(file, file.replace(/ask$/, 'answer'));
      },
    };
  });
}
