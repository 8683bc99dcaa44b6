import { existsSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { merge as mergeResults } from '../app/merge.js';
import { clearReports, writeReports } from '../app/reports.js';
import { exitCodes } from '../model/verdict.js';
import type { Flags } from './flags.js';
import { Presenter } from './presenter.js';

export async function merge(given: string, flags: Flags & { timings?: string }): Promise<number> {
  const cwd = resolve(flags.cwd ?? '.');
  const dir = resolve(cwd, given);
  const presenter = new Presenter(flags);
  const warn = (text: string): void => presenter.emit({ type: 'notice', level: 'warning', text });
  const { timings } = flags;
  const usual = join(dir, 'junit.xml');
  clearReports({ ...flags, junit: flags.junit ?? usual });
  const { result, project, written } = await mergeResults({ dir, cwd, timings, warn });
  const junit =
    flags.junit ?? (existsSync(dir) && result.exitCode !== exitCodes.usage ? usual : undefined);
  await writeReports(result, { ...flags, junit }, { project });
  const files = [junit, flags.html, ...written].flatMap((file) =>
    file ? relative(cwd, resolve(cwd, file)) : [],
  );
  if (files.length > 0)
    presenter.emit({ type: 'notice', level: 'info', text: `Wrote ${files.join(', ')}` });
  return presenter.finish(result, { command: 'merge' });
}
