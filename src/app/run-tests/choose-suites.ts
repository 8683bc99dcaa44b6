import type { Suite } from '../../model/definitions.js';
import { Failure } from '../../model/failure.js';
import { didYouMean } from '../../model/words.js';
import { runnerOf, runners } from '../../runners/index.js';
import type { Runner } from '../../suite/runner.js';
import { matchesUntagged } from '../../suite/select.js';
import { valuesOf, type TestRequest } from './request.js';

/** The suites that `--suite` names, or all. Refuses a flag that none of their runners knows. */
export function chooseSuites(suites: Suite[], request: TestRequest): Suite[] {
  const names = suites.map(({ name }) => name);
  const unknown = request.suites.find((name) => !names.includes(name));
  if (unknown !== undefined) {
    throw new Failure('usage', `There is no suite "${unknown}".${didYouMean(unknown, names)}`, {
      hint: names.length > 0 ? `The suites are: ${names.join(', ')}` : undefined,
    });
  }
  const chosen = suites.filter(
    ({ name }) => request.suites.length === 0 || request.suites.includes(name),
  );
  if (request.options.inspect || request.options.inspectBrk) requireInspector(chosen);
  const known = chosen.flatMap((suite) => flagsOf(runnerOf(suite)));
  // Tests without tags have an answer to `--tags 'not @slow'`, so that suits every runner.
  const given = (flag: string): boolean =>
    flag === 'tags'
      ? !matchesUntagged(request.selection.tags)
      : valuesOf(request.options, flag).length > 0;
  const unused = runners.flatMap(flagsOf).find((flag) => given(flag) && !known.includes(flag));
  if (unused === undefined) return chosen;
  const owners = runners.filter((runner) => flagsOf(runner).includes(unused));
  const title = owners.map((runner) => runner.title).join(' or ');
  throw new Failure('usage', `--${unused} is for ${title}, and this run has no ${title} suite.`, {
    hint: "Give your runner's own flags after --.",
  });
}

function flagsOf({ flags = {}, selectsBy = [] }: Runner): string[] {
  return [...Object.keys(flags), ...selectsBy];
}

function requireInspector(suites: Suite[]): void {
  if (suites.some((suite) => runnerOf(suite).inspects)) return;
  throw new Failure('usage', 'assure cannot open the inspector inside a command suite.', {
    hint: "Give your runner's own flag after --, or run: assure exec -- node --inspect-brk FILE",
  });
}
