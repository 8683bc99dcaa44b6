// A command's runner picks its own tests, so `--tags` cannot keep one of them from running.
import { resolve } from 'node:path';
import { Failure } from '../../model/failure.js';
import type { PlannedTest } from '../../model/tests.js';
import { findFiles } from '../../suite/find-files.js';
import { portablePath, readText } from '../../system/files/io.js';
import { expandScripts } from '../../system/files/npm-scripts.js';
import type { CommandSuite } from './config.js';

/** Where the tests of a command without `files` usually are, by the runner that it names. */
const usualFiles: [RegExp, string[]][] = [
  [/\b(cucumber|behave|behat|wdio|cypress)\b/, ['**/*.{feature,feature.md}']],
  [
    /\b(playwright|vitest|jest|mocha|wdio|cypress)\b|\s--test\b/,
    ['**/*.{test,spec,cy}.?(c|m)[jt]s?(x)', '**/{test,__tests__}/**/*.?(c|m)[jt]s?(x)'],
  ],
];

/** Refuses to run `tests` if one of their files has a tag that the expressions name. */
export function refuseTaggedFiles(
  suite: CommandSuite,
  tests: PlannedTest[],
  expressions: string[],
  root: string,
): void {
  const named = new Set(expressions.flatMap((one) => one.match(/@[^\s()]+/g) ?? []));
  if (named.size === 0 || tests.length === 0) return;
  const command = expandScripts(suite.config.command, suite.cwd);
  const globs = usualFiles.flatMap(([runner, files]) => (runner.test(command) ? files : []));
  const paths = suite.config.files
    ? tests.map(({ file = '' }) => resolve(root, file))
    : findFiles(globs, suite.cwd).map((file) => resolve(suite.cwd, file));
  for (const path of paths) {
    for (const [index, text] of readText(path).split('\n').entries()) {
      const tag = text.match(/(?<![\w.])@[^\s()'"`,;@\]]+/g)?.find((word) => named.has(word));
      if (tag === undefined) continue;
      const file = portablePath(root, path);
      const message = `${file} has ${tag}, but --tags cannot leave out a test of the command suite "${suite.name}".`;
      throw new Failure('usage', message, {
        place: { file, line: index + 1 },
        hint: `In place of --tags, give its runner's own filter: assure test --suite ${suite.name} -- FILTER`,
      });
    }
  }
}
