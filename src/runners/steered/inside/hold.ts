// A runner that cannot pause once it has listed its tests waits before it begins, while another start lists them.
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { holdFiles, type AddedArgs, type Resumption, type RunnerOrigin } from '../protocol.js';

/** It blocks, and so goes by files: a preload cannot await anything. Gives what to add to the command line. */
export function hold(folder: string, origin: RunnerOrigin): AddedArgs {
  const [arrived, resumed] = [join(folder, holdFiles.arrived), join(folder, holdFiles.resumed)];
  writeFileSync(`${arrived}.${process.pid}`, JSON.stringify(origin), { mode: 0o600 });
  renameSync(`${arrived}.${process.pid}`, arrived);
  const never = new Int32Array(new SharedArrayBuffer(4));
  while (!existsSync(resumed) && existsSync(folder)) Atomics.wait(never, 0, 0, 10);
  // The later steps of a script must not take this for tests that passed.
  if (!existsSync(resumed)) process.exit(1);
  const resumption = JSON.parse(readFileSync(resumed, 'utf8')) as Resumption;
  Object.assign(process.env, resumption.variables);
  return resumption.added;
}
