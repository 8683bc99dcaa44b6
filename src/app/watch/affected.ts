import { existsSync } from 'node:fs';
import { join } from 'node:path';
import picomatch from 'picomatch';
import type { Settings } from '../../model/definitions.js';
import type { Outcome, PlannedTest } from '../../model/tests.js';
import { literalFolders } from '../../system/files/literal-folders.js';
import { runners } from '../../runners/index.js';
import { readText } from '../../system/files/io.js';

/** Says which tests a change to one file affects. `seen` is the last outcome of every test so far. */
export function affectedBy(
  file: string,
  { root, watch }: Settings,
  seen: Outcome[],
): (test: PlannedTest) => boolean {
  const path = join(root, file);
  const targets = Object.entries(watch.map).flatMap(([glob, tests]) =>
    picomatch.isMatch(file, literalFolders(glob, root), { dot: true }) ? tests : [],
  );
  const matches = picomatch(
    targets
      .map((target) => literalFolders(target, root))
      .flatMap((target) => [target, `${target.replace(/\/$/, '')}/**`]),
    { dot: true },
  );
  const mapped = (test: PlannedTest): boolean =>
    targets.includes(test.id) || (test.file !== undefined && matches(test.file));
  const text = existsSync(path) ? readText(path) : '';
  const own = seen.some((outcome) => outcome.file === file)
    ? (test: PlannedTest) => test.file === file
    : runners
        .map((runner) => runner.affectedBy?.({ file, path, text, outcomes: seen }))
        .find(Boolean);
  if (own) return (test) => own(test) || mapped(test);
  return targets.length > 0 ? mapped : () => true;
}
