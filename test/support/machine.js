import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createServer } from 'node:net';
import { delimiter, join } from 'node:path';
import { test } from 'vitest';

export async function freePort() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** A zombie counts as dead: in a container nobody may reap it. */
export function isAlive(pid) {
  const state = spawnSync('ps', ['-o', 'stat=', '-p', String(pid)], { encoding: 'utf8' }).stdout;
  return /^[^Z]/.test(state.trim());
}

export function findProgram(name) {
  const folders = (process.env.PATH ?? '').split(delimiter);
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

/**
 * Whether a program that some tests need is installed: `describe.runIf(has('redis-server'))`.
 * A missing one is said loudly, and fails the run under CI=true.
 */
export function has(name) {
  if (findProgram(name)) return true;
  const message = `${name} is not installed, so the tests that need it are SKIPPED`;
  if (process.env.CI === 'true') {
    test(`${name} is installed`, () => {
      throw new Error(`${message}, which CI does not allow`);
    });
  } else {
    process.stderr.write(`\n!!! ${message} !!!\n\n`);
  }
  return false;
}

/**
 * For a time limit that must run out, but only once a process has got going. `attempt` returns nothing
 * if it ran out too soon, and is then given twice as long.
 */
export async function withEnoughTime(limitMs, attempt) {
  return (await attempt(limitMs)) ?? withEnoughTime(limitMs * 2, attempt);
}
