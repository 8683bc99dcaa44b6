import { unconstrained, type PlannedTest } from '../../model/tests.js';
import type { Listing, Selection } from '../../suite/listing.js';
import { refuseMistypedTag, testTags } from '../../suite/near-misses.js';
import { requirementsOf } from '../../suite/tags.js';
import { isWithin, portablePath, readText } from '../../system/files/io.js';
import type { Adapter } from './adapter.js';
import type { RunnerListing } from './launch.js';
import {
  titleSeparator,
  isSelected,
  ourTagsIn,
  tagWordsOf,
  type ListedItem,
  type Patterns,
} from './protocol.js';

interface ListingContext extends Pick<Adapter, 'selector'> {
  root: string;
  selection: Selection;
  patterns: Patterns;
}

/** Turns what a runner listed into tests. `items` are by the id of their test. */
export function listingOf(
  { items: listed, facts }: RunnerListing,
  { root, selection, patterns, selector }: ListingContext,
): { listing: Listing; items: Map<string, ListedItem> } {
  const [uniqueId, uniqueKey] = [numberer(), numberer()];
  const namesProjects = new Set(listed.map(({ project }) => project)).size > 1;
  const items = new Map<string, ListedItem>();
  const tests = listed.map((item): PlannedTest => {
    const test = plannedTestOf(item, portablePath(root, item.path), namesProjects);
    const id = uniqueId(test.id);
    items.set(id, item);
    return { ...test, id, key: uniqueKey(test.key) };
  });
  const byPath = selection.paths.map(({ typed, path, lines }) => {
    const within = listed.filter((item) => isWithin(item.path, path));
    const onLines = lines.map((line) => itemsAt(within, line));
    const isMatched = [within, ...onLines].every((found) => found.length > 0);
    return { typed, isMatched, items: new Set(lines.length > 0 ? onLines.flat() : within) };
  });
  const matches = selector?.(selection) ?? ((test) => isSelected(patterns, test.titles, test.tags));
  const isWanted = (item: ListedItem): boolean =>
    (byPath.length === 0 || byPath.some((path) => path.items.has(item))) &&
    (!item.test || matches(item.test));
  const listing: Listing = {
    tests,
    selected: [...items].flatMap(([id, item]) => (isWanted(item) ? id : [])),
    excluded: [],
    matchedPaths: byPath.flatMap(({ typed, isMatched }) => (isMatched ? typed : [])),
    defaults: { order: facts.keepsOrder ? 'defined' : undefined },
    fixedWorkers: facts.workers,
    whyOneShard: facts.whyOneShard,
  };
  return { listing, items };
}

/** The tests that are declared at a line, or in a `describe` there. If none is, the whole file. */
function itemsAt(items: ListedItem[], line: number): ListedItem[] {
  const exact = items.filter(({ test }) => test?.line === line || test?.outerLines?.includes(line));
  if (exact.length > 0) return exact;
  const paths = new Set(items.map(({ path }) => path));
  const [path] = paths;
  return path && paths.size === 1 && line <= readText(path).split('\n').length ? items : [];
}

function plannedTestOf(item: ListedItem, file: string, namesProject: boolean): PlannedTest {
  const { test, project } = item;
  const where = namesProject && project ? ` [${project}]` : '';
  if (!test) {
    const id = file + where;
    return { ...unconstrained, id, key: id, name: id, file, mentions: namesIn(item.path) };
  }
  const name = test.titles.join(titleSeparator);
  const place = { file, line: test.line };
  for (const tag of tagWordsOf(test.titles, test.tags)) refuseMistypedTag(tag, testTags, place);
  return {
    ...unconstrained,
    ...place,
    ...requirementsOf(
      ourTagsIn([...test.titles, ...test.tags, ...(test.inherited ?? [])].join(' ')),
      place,
    ),
    id: `${file}${test.line ? `:${test.line}` : ''}${where}`,
    key: `${file}#${`${name}${project ? ` [${project}]` : ''}`.replaceAll('#', '%23')}`,
    name,
    hasOnly: test.hasOnly,
    [test.isSerial ? 'serial' : 'together']: test.group,
  };
}

/** A file's tests are known only once it has run, so what they may need is read from its text. */
function namesIn(path: string): string[] | undefined {
  try {
    const values = readText(path).match(/(?<=[@'"`](?:needs|uses):)[\p{L}\d_.:=,/-]*[\p{L}\d_]/gu);
    return values?.flatMap((value) => value.split(',')).map((one) => one.replace(/.*=/, ''));
  } catch {
    return undefined;
  }
}

/** Tells apart the tests that a loop declares on one line. */
export function numberer(): (text: string) => string {
  const seen = new Map<string, number>();
  return (text) => {
    const ordinal = (seen.get(text) ?? 0) + 1;
    seen.set(text, ordinal);
    return ordinal === 1 ? text : `${text} (${ordinal})`;
  };
}
