import XMLBuilder from 'fast-xml-builder';
import type { NodeResult, RunResult, SuiteResult, TestResult } from '../model/results.js';
import { holds, passes } from '../model/verdict.js';
import { wordFor } from './figures.js';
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

/** Whatever makes the exit code other than 0 is a failure or an error here, never a skip. */
export function renderJunit(result: RunResult): string {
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
  const cases = groups.flatMap((group) => group.cases);
  const builder = new XMLBuilder({
    ignoreAttributes: false,
    attributeNamePrefix: '@',
    suppressBooleanAttributes: false,
    suppressEmptyNode: true,
    format: true,
  });
  return builder.build({
    '?xml': { '@version': '1.0', '@encoding': 'UTF-8' },
    testsuites: {
      ...totalsOf({ name: 'assure', cases, durationMs: result.durationMs }),
      testsuite: groups.map((group) => ({
        ...totalsOf(group),
        testcase: toldApart(group.cases).map((item) => caseElement(item, group)),
      })),
    },
  });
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

/** Some readers keep one case of each name, so a passing example could hide its failing twin. */
function toldApart(cases: JunitCase[]): JunitCase[] {
  const seen = new Map<string, number>();
  return cases.map((item) => {
    const key = JSON.stringify([item.classname, oneLine(item.name)]);
    const ordinal = (seen.get(key) ?? 0) + 1;
    seen.set(key, ordinal);
    return ordinal === 1 ? item : { ...item, name: `${item.name} #${ordinal}` };
  });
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

function caseElement(item: JunitCase, group: Group): object {
  const element = {
    '@name': oneLine(item.name),
    '@classname': oneLine(item.classname ?? group.name),
    '@time': seconds(item.durationMs ?? 0),
    '@file': item.file ? oneLine(item.file) : undefined,
    '@line': item.line,
  };
  // Jenkins and GitLab make a link of each such line.
  const links = (item.attachments ?? []).map(({ path }) => `[[ATTACHMENT|${oneLine(path)}]]`);
  const printed = printable([item.output, ...links].filter(Boolean).join('\n'));
  const out = printed === '' ? {} : { 'system-out': printed };
  const { problem } = item;
  const tag = tagOf(item);
  if (!problem || !tag) return { ...element, ...out };
  const message = { '@message': firstLine(problem.message) || wordFor(problem.status) };
  if (tag === 'skipped') return { ...element, skipped: message, ...out };
  const body = {
    [tag === 'flakyFailure' ? 'stackTrace' : '#text']: printable(problemText(problem)),
  };
  return { ...element, [tag]: { ...message, '@type': problem.status, ...body }, ...out };
}

function seconds(ms: number): string {
  return (ms / 1000).toFixed(3);
}
