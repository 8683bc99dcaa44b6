// Set-up and teardown projects are Playwright's to run, for whichever tests are chosen.
import type { Suite, TestCase, TestRun } from '@playwright/test/reporter';
import {
  isSelected,
  ourTagsIn,
  titleSeparator,
  type ListedItem,
  type Patterns,
} from '../steered/protocol.js';
import { itemOf, titlesOf } from './steering.js';

/** The projects that run for the sake of these. */
function servantsOf(root: Suite, projects: Suite[]): Set<Suite> {
  const found = new Set<Suite>();
  const visit = (suite: Suite): void => {
    const { dependencies = [], teardown } = suite.project() ?? {};
    for (const other of root.suites) {
      if (found.has(other) || ![...dependencies, teardown].includes(other.project()?.name))
        continue;
      found.add(other);
      visit(other);
    }
  };
  projects.forEach(visit);
  return found;
}

function testsOf(projects: Iterable<Suite>): TestCase[] {
  return [...projects].flatMap((suite) => suite.allTests());
}

export interface Choosable {
  /** The tests that can be left out. */
  tests: TestCase[];
  items: ListedItem[];
  refusal?: string;
}

export function choosableIn(root: Suite, patterns: Patterns, testRun?: TestRun): Choosable {
  const matches = (test: TestCase): boolean => isSelected(patterns, titlesOf(test), test.tags);
  const servants = servantsOf(root, root.suites);
  const leading = root.suites.filter((suite) => !servants.has(suite));
  const items = leading.flatMap((project) => {
    const words = testsOf(servantsOf(root, [project])).flatMap((test) => [
      ...titlesOf(test),
      ...test.tags,
    ]);
    const inherited = [...new Set(ourTagsIn(words.join(' ')))].filter((tag) =>
      tag.startsWith('@needs:'),
    );
    return project.allTests().map((test) => withTraits(itemOf(test, testRun), { inherited }));
  });
  const tests = testsOf(leading);
  if (patterns.names === undefined && patterns.tags === undefined) return { tests, items };
  // A selected test in a project that no selected test depends on must run for its own sake.
  const active = root.suites.filter((suite) => suite.allTests().some(matches));
  const running = servantsOf(root, active);
  const alone = testsOf([...servants].filter((suite) => !running.has(suite))).filter(matches);
  items.push(...alone.map((test) => withTraits(itemOf(test, testRun), { needsOwnStart: true })));
  return {
    tests,
    items,
    refusal: whyTagsFail(testsOf(active).find(matches), testsOf(running), patterns),
  };
}

function withTraits(item: ListedItem, traits: Partial<ListedItem['test']>): ListedItem {
  return { ...item, test: item.test && { ...item.test, ...traits } };
}

/** A set-up test needs none of the wanted tags. It is ruled out if its tags would rule out a selected test. */
function whyTagsFail(
  selected: TestCase | undefined,
  setUps: TestCase[],
  { tags }: Patterns,
): string | undefined {
  const wordsOf = (test: TestCase): string[] => [...titlesOf(test), ...test.tags];
  const ruledOut =
    selected && setUps.find((test) => !isSelected({ tags }, [selected, test].flatMap(wordsOf)));
  return (
    ruledOut &&
    `--tags leaves out "${titlesOf(ruledOut).join(titleSeparator)}", but Playwright runs all of its project for the tests that depend on it. Give --no-deps after -- to run without that project.`
  );
}
