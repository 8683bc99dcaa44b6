import type { Suite, TestCase, TestRun } from '@playwright/test/reporter';
import type { ListedItem } from '../steered/protocol.js';

export function titlesOf(test: TestCase): string[] {
  return test.titlePath().slice(3).filter(Boolean);
}

/** Its file and its `describe`s, the outermost first. */
function suitesAround(test: TestCase): Suite[] {
  const suites: Suite[] = [];
  for (let at: Suite | undefined = test.parent; at && at.type !== 'project'; at = at.parent)
    suites.unshift(at);
  return suites;
}

/** The file that Playwright loads for it, which need not be where it is declared. */
export function pathOf(test: TestCase): string {
  return suitesAround(test)[0]?.location?.file ?? test.location.file;
}

/** Whether a `.only` on the test or around it chose it. Only a private field says. */
function isChosenByOnly(test: TestCase): boolean {
  const marks = [test, ...suitesAround(test)].map((entry): unknown => Reflect.get(entry, '_only'));
  if (typeof marks[0] !== 'boolean')
    throw new Error(
      'assure cannot tell whether a test has a .only under this version of Playwright.',
    );
  return marks.includes(true);
}

/** Before Playwright 1.65 only a private field says. Without that, each file stays whole. */
function modeOf(suite: Suite | undefined, testRun?: TestRun): string {
  if (!suite) return 'default';
  if (testRun?.mode) return testRun.mode(suite);
  const own = Reflect.get(suite, '_parallelMode') as string | undefined;
  return own && own !== 'none' ? own : modeOf(suite.parent, testRun);
}

/** Without `testRun`, tests can be chosen only by their lines, so those on one line stay together. */
export function itemOf(test: TestCase, testRun?: TestRun): ListedItem {
  const [path, suites] = [pathOf(test), suitesAround(test)];
  const project = test.parent.project()?.name;
  const modes = suites.map((suite) => modeOf(suite, testRun));
  const inOrder = suites.slice(0, modes.findIndex((mode) => mode !== 'parallel') + 1);
  const isDeclaredThere = test.location.file === path;
  const { line } = test.location;
  const group = testRun
    ? inOrder.length > 0
      ? JSON.stringify([project, path, ...inOrder.map(({ title }) => title)])
      : undefined
    : `${path}${inOrder.length > 0 || !isDeclaredThere ? '' : `:${line}`}`;
  return {
    ref: test.id,
    path,
    project,
    test: {
      titles: titlesOf(test),
      line: isDeclaredThere ? line : undefined,
      outerLines: suites.flatMap(({ type, location }) =>
        type === 'describe' && location?.file === path ? location.line : [],
      ),
      tags: test.tags,
      group,
      hasOnly: isChosenByOnly(test) || undefined,
      isSerial: modes.includes('serial'),
    },
  };
}

/**
 * Playwright has no API for the order, but takes tests in that of these lists. If a later version
 * hands out copies of them, only speed suffers. Returns the rank of the suite's first test.
 */
export function reorder(suite: Suite, ranks: Map<string, number>, testRun: TestRun): number {
  const entries = suite.entries();
  const rankOf = new Map(
    entries.map((entry) => [
      entry,
      entry.type === 'test' ? (ranks.get(entry.id) ?? ranks.size) : reorder(entry, ranks, testRun),
    ]),
  );
  const isFree =
    suite.type === 'project' || (suite.type !== 'root' && modeOf(suite, testRun) === 'parallel');
  const isOurs = [...rankOf.values()].some((rank) => rank < ranks.size);
  if (isFree && isOurs) entries.sort((a, b) => (rankOf.get(a) ?? 0) - (rankOf.get(b) ?? 0));
  return [...rankOf.values()].reduce((a, b) => Math.min(a, b), ranks.size);
}
