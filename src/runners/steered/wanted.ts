import { resolve } from 'node:path';
import { SuiteHistory } from '../../suite/history.js';
import { isWithin } from '../../system/files/io.js';
import type { Picks } from './protocol.js';
import type { SteeredSuite } from './suite.js';

/** What `PATH:LINE` and `--failed` ask of each file that they do not ask for whole. */
export function picksFor({ suite, context }: SteeredSuite): Record<string, Picks> {
  const { workspace, request } = context;
  const { paths } = request.selection;
  const picks: Record<string, Picks> = {};
  const whole = paths.filter(({ lines }) => lines.length === 0);
  for (const { path, lines } of paths) {
    if (!whole.some((other) => isWithin(path, other.path)))
      picks[path] = { lines: [...(picks[path]?.lines ?? []), ...lines] };
  }
  if (!request.onlyFailed) return picks;
  const byFile = new Map<string, string[] | undefined>();
  for (const [key, names] of new SuiteHistory(workspace.state, suite.name).failedCases()) {
    // A file has one key for each project that runs it.
    const path = resolve(workspace.root, key.replace(/(?<=\.\w+) \[.*\]$/, ''));
    const earlier = byFile.has(path) ? byFile.get(path) : [];
    const known = new Set(earlier);
    byFile.set(path, names && earlier?.concat(names.filter((name) => !known.has(name))));
  }
  for (const [path, names] of byFile) if (names) picks[path] = { ...picks[path], names };
  return picks;
}
