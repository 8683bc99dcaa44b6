import type { PlannedTest } from '../../model/tests.js';
import type { FileChange } from '../../suite/runner.js';

/** What a file may hold that reaches scenarios which use none of its steps. */
const reachesFurther =
  /\b(Before|After)\w*\s*\(|\b(set[A-Z]\w+|defineParameterType)\s*\(|^\s*export\b|\bexports\b/m;

/** A feature affects its own scenarios, and a file of steps those that have used one of them. */
export function affectedScenarios({
  file,
  path,
  text,
  outcomes,
}: FileChange): ((test: PlannedTest) => boolean) | undefined {
  const isAssurance = /(^|\/)assure_[^/]*$/.test(file) || text.includes('@assure');
  if (/\.feature(\.md)?$/.test(file) && !isAssurance) return (test) => test.file === file;
  const users = new Set(
    outcomes.filter(({ stepFiles }) => stepFiles?.includes(path)).map(({ key }) => key),
  );
  if (users.size === 0) return undefined;
  return reachesFurther.test(text) ? () => true : (test) => users.has(test.key);
}
