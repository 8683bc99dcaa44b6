import type { ChildProcess, SpawnOptions } from 'node:child_process';
import { execa, type Options } from 'execa';

/** Like `spawn`, but on Windows it also finds `.cmd` files and quotes arguments for them. */
export function spawnByName(file: string, args: string[], options: SpawnOptions): ChildProcess {
  const leftToUs = { extendEnv: false, buffer: false, reject: false, cleanup: false };
  const subprocess = execa(file, args, { ...(options as Options), ...leftToUs });
  // execa hides an error that Node throws at once, and hands back a process that never speaks.
  if (subprocess.pid === undefined)
    void subprocess.then(({ cause }) => subprocess.emit('error', cause));
  return subprocess;
}
