import { execCommand } from '../app/exec.js';
import { perform } from '../app/perform.js';
import { Failure } from '../model/failure.js';
import type { Flags } from './flags.js';
import { Presenter } from './presenter.js';

export async function exec(names: string[], command: string[], flags: Flags): Promise<number> {
  if (!command[0]) {
    throw new Failure('usage', '`assure exec` needs a command after --.', {
      hint: `Write: assure exec -- ${names.join(' ') || 'COMMAND'}`,
    });
  }
  const presenter = new Presenter(flags);
  const run = execCommand({ ...flags, names, command }, presenter.handOver);
  return presenter.finish(await perform(run, flags, presenter), { command: 'exec' });
}
