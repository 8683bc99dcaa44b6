import XMLBuilder from 'fast-xml-builder';
import type { NodeResult, RunResult, SuiteResult, TestResult } from '../model/results.js';
import { holds, passes } from '../model/verdict.js';
import { wordFor } from './figures.js';
import { cutToFit, type Cuttable } from './junit-size.js';
import {
  driftProblem,
  nodeProblem,
  problemText,
  runProblems,
  suiteErrors,
  testProblem,
  unexplained,
  type Problem,
} from './problems.js';
import { firstLine, oneLine, printable } from './text.js';

interface JunitCase extends Pick<TestResult, 'output' | 'attachments'> {
  name: string;
  classname?: string;
  durationMs?: number;
  file?: string;
  line?: number;
  /** Undefined for a plain pass. */
  problem?: Problem;
}

interface Group {
  name: string;
  cases: JunitCase[];
  durationMs?: number;
}

/** A case as it is written: under a name of its own, and with the texts that may be cut. */
interface WrittenCase extends JunitCase {
  reason: Cuttable;
  printed: Cuttable;
}

type WrittenGroup = Omit<Group, 'cases'> & { cases: WrittenCase[] };

interface JunitOptions {
  /** Turns a path from the project root into the one that the report's reader looks for. */
  pathOf?: (path: string) => string;
  mostBytes?: number;
}

/** GitLab reads only files under 30 MB. */
const largestBytes = 29_000_000;

/** Whatever makes the exit code other than 0 is a failure or an error here, never a skip. */
export function renderJunit(
  result: RunResult,
  { pathOf = (path) => path, mostBytes = largestBytes }: JunitOptions = {},
): string {
  const groups = written(groupsOf(result));
  const cases = groups.flatMap((group) => group.cases);
  const builder = new XMLBuilder({
    ignoreAttributes: false,
    attributeNamePrefix: '@',
    suppressBooleanAttributes: false,
    suppressEmptyNode: true,
    format: true,
  });
  const render = (textOf: (part: Cuttable) => string): string =>
    builder.build({
      '?xml': { '@version': '1.0', '@encoding': 'UTF-8' },
      testsuites: {
        ...totalsOf({ name: 'assure', cases, durationMs: result.durationMs }),
        testsuite: groups.map((group) => ({
          ...totalsOf(group),
          testcase: group.cases.map((item) => caseElement(item, textOf, pathOf)),
        })),
      },
    });
  const [red, others] = [cases.filter(isRed), cases.filter((item) => !isRed(item))];
  const tiers = [
    red.map(({ reason }) => reason),
    red.map(({ printed }) => printed),
    others.map(({ reason }) => reason),
    others.map(({ printed }) => printed),
  ];
  const bare = render(() => '');
  cutToFit(tiers, mostBytes - Buffer.byteLength(bare));
  return tiers.flat().some(({ text }) => text !== '') ? render(({ text }) => text) : bare;
}

function groupsOf(result: RunResult): Group[] {
  const groups: Group[] = [
    { name: 'assurances', cases: result.assurances.map(nodeCase) },
    { name: 'tasks', cases: result.tasks.map(nodeCase) },
    ...result.suites.map(suiteGroup),
    { name: 'drift', cases: result.drift.map((drift) => problemCase(driftProblem(drift, result))) },
    { name: 'assure', cases: runProblems(result).map(problemCase) },
  ].filter((group) => group.cases.length > 0);
  const red = groups.some((group) => group.cases.some(isRed));
  const missing = red ? [] : unexplained(result);
  if (missing.length > 0) groups.push({ name: 'assure', cases: missing.map(problemCase) });
  return groups;
}

function nodeCase(node: NodeResult): JunitCase {
  return { ...node, problem: holds(node) ? undefined : nodeProblem(node) };
}

function testCase(test: TestResult): JunitCase {
  const problem = test.status === 'passed' ? undefined : testProblem(test);
  return { ...test, classname: test.file, problem };
}

function problemCase(problem: Problem): JunitCase {
  return { name: problem.title, ...problem.place, problem };
}

function suiteGroup(suite: SuiteResult): Group {
  const errors = suiteErrors(suite).map((problem, index) =>
    problemCase({ ...problem, title: `suite error ${index + 1}` }),
  );
  if (suite.status !== 'passed' && errors.length === 0 && suite.tests.every(passes)) {
    const message = `suite ${wordFor(suite.status)}`;
    errors.push(problemCase({ kind: 'suite', status: 'error', title: suite.name, message }));
  }
  return { ...suite, cases: [...suite.tests.map(testCase), ...errors] };
}

/** GitLab keeps the first case of each name, so a passing example could hide its failing twin. */
function written(groups: Group[]): WrittenGroup[] {
  const keyOf = (classname: string, name: string): string => `${classname}\n${name.trim()}`;
  const named = groups.map((group) => ({
    ...group,
    cases: group.cases.map((item) => ({
      ...item,
      name: oneLine(item.name),
      classname: oneLine(item.classname ?? group.name),
    })),
  }));
  // A made-up name must not be one that a later case has by itself.
  const taken = new Set(
    named.flatMap(({ cases }) => cases.map(({ classname, name }) => keyOf(classname, name))),
  );
  const ordinals = new Map<string, number>();
  const ownName = (classname: string, name: string): string => {
    const key = keyOf(classname, name);
    let ordinal = (ordinals.get(key) ?? 0) + 1;
    while (ordinal > 1 && taken.has(keyOf(classname, `${name} #${ordinal}`))) ordinal++;
    ordinals.set(key, ordinal);
    const own = ordinal === 1 ? name : `${name} #${ordinal}`;
    taken.add(keyOf(classname, own));
    return own;
  };
  return named.map((group) => ({
    ...group,
    cases: group.cases.map((item): WrittenCase => ({
      ...item,
      name: ownName(item.classname, item.name),
      reason: { text: item.problem ? printable(problemText(item.problem)) : '', keep: 'start' },
      printed: { text: printable(item.output ?? ''), keep: 'end' },
    })),
  }));
}

function tagOf({ problem }: JunitCase): string | undefined {
  if (!problem) return undefined;
  if (problem.status === 'skipped') return 'skipped';
  // Maven Surefire's element: consumers that do not know it see a pass.
  if (problem.status === 'flaky') return 'flakyFailure';
  return problem.status === 'failed' || problem.status === 'unmet' ? 'failure' : 'error';
}

function isRed(item: JunitCase): boolean {
  return tagOf(item) === 'failure' || tagOf(item) === 'error';
}

function totalsOf({ name, cases, durationMs }: Group): object {
  const tagged = (tag: string): number => cases.filter((item) => tagOf(item) === tag).length;
  return {
    '@name': oneLine(name),
    '@tests': cases.length,
    '@failures': tagged('failure'),
    '@errors': tagged('error'),
    '@skipped': tagged('skipped'),
    '@time': seconds(durationMs ?? cases.reduce((sum, item) => sum + (item.durationMs ?? 0), 0)),
  };
}

function caseElement(
  item: WrittenCase,
  textOf: (part: Cuttable) => string,
  pathOf: (path: string) => string,
): object {
  const element = {
    '@name': item.name,
    '@classname': item.classname,
    '@time': seconds(item.durationMs ?? 0),
    '@file': item.file ? oneLine(pathOf(item.file)) : undefined,
    '@line': item.line,
  };
  // Jenkins makes a link of each such line. GitLab takes only the first, as the screenshot.
  const links = (item.attachments ?? [])
    .toSorted((a, b) => Number(isImage(b.path)) - Number(isImage(a.path)))
    .map(({ path }) => `[[ATTACHMENT|${oneLine(pathOf(path))}]]`);
  const printed = [textOf(item.printed), ...links].filter(Boolean).join('\n');
  const out = printed === '' ? {} : { 'system-out': printed };
  const { problem } = item;
  const tag = tagOf(item);
  if (!problem || !tag) return { ...element, ...out };
  // GitLab shows an element's text, and other readers its message.
  const told = {
    '@message': firstLine(problem.message) || wordFor(problem.status),
    '@type': tag === 'skipped' ? undefined : problem.status,
    [tag === 'flakyFailure' ? 'stackTrace' : '#text']: textOf(item.reason) || undefined,
  };
  return { ...element, [tag]: told, ...out };
}

function isImage(path: string): boolean {
  return /\.(png|jpe?g|gif|webp)$/i.test(path);
}

function seconds(ms: number): string {
  return (ms / 1000).toFixed(3);
}
