import { resolve } from 'node:path';
import { init as writeConfig } from '../app/init.js';
import { answer } from './answer.js';
import type { Flags } from './flags.js';

export async function init(scripts: string[], flags: Flags): Promise<number> {
  const { file, config, lines } = await writeConfig({
    cwd: resolve(flags.cwd ?? '.'),
    scripts,
    dryRun: flags.dryRun,
  });
  if (flags.json) process.stderr.write(`${lines.join('\n')}\n`);
  return answer(flags, flags.quiet ? '' : lines.join('\n'), { file, config });
}
