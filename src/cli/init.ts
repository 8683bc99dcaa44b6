import { resolve } from 'node:path';
import { init as writeConfig } from '../app/init.js';
import { answer } from './answer.js';
import type { Flags } from './flags.js';

export async function init(flags: Flags): Promise<number> {
  const { file, lines } = await writeConfig({ cwd: resolve(flags.cwd ?? '.') });
  if (flags.json) process.stderr.write(`${lines.join('\n')}\n`);
  return answer(flags, flags.quiet ? '' : lines.join('\n'), { file });
}
