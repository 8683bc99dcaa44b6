import { existsSync } from 'node:fs';
import { join } from 'node:path';
import picomatch from 'picomatch';
import type { Settings } from '../../model/definitions.js';
import type { Outcome, PlannedTest } from '../../model/tests.js';
import { readText } from '../../system/files/io.js';

/** What a file may hold that reaches scenarios which use none of its steps. */
const reachesFurther =
  /\b(Before|After)\w*\s*\(|\b(set[A-Z]\w+|defineParameterType)\s*\(|^\s*export\b|\bexports\b/m;

/** Says which tests a change to one file affects. `seen` is the last outcome of every test so far. */
export function affectedBy(
  file: string,
  { root, watch }: Settings,
  seen: Outcome[],
): (test: PlannedTest) => boolean {
  const path = join(root, file);
  const targets = Object.entries(watch.map).flatMap(([glob, tests]) =>
    picomatch.isMatch(file, glob, { dot: true }) ? tests : [],
  );
  const matches = picomatch(
    targets.flatMap((target) => [target, `${target.replace(/\/$/, '')}/**`]),
    { dot: true },
  );
  const mapped = (test: PlannedTest): boolean =>
    targets.includes(test.id) || (test.file !== undefined && matches(test.file));
  const text = existsSync(path) ? readText(path) : '';
  const isFeature =
    /\.feature(\.md)?$/.test(file) &&
    !/(^|\/)assure_[^/]*$/.test(file) &&
    !text.includes('@assure');
  if (isFeature || seen.some((outcome) => outcome.file === file))
    return (test) => test.file === file || mapped(test);
  const users = new Set(
    seen.filter(({ stepFiles }) => stepFiles?.includes(path)).map(({ key }) => key),
  );
  if (users.size > 0 && !reachesFurther.test(text))
    return (test) => users.has(test.key) || mapped(test);
  return targets.length > 0 && users.size === 0 ? mapped : () => true;
}
