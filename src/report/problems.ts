import type { Place } from '../model/definitions.js';
import type {
  NodeResult,
  Attachment,
  DriftResult,
  RunResult,
  ServerNote,
  SuiteResult,
  TestResult,
} from '../model/results.js';
import { holds } from '../model/verdict.js';
import { firstFew, count } from '../model/words.js';
import {
  isUnfinishedFile,
  nodesOf,
  partsOf,
  wordFor,
  wordForFile,
  type Status,
} from './figures.js';
import { headlineOf, headlineText } from './headline.js';

/** One reason why a run is not green: what is wrong, where, and what to do. */
export interface Problem {
  kind: 'run' | 'node' | 'drift' | 'suite' | 'test';
  status: Status;
  title: string;
  message: string;
  place?: Place;
  hint?: string;
  log?: string;
  tail?: string[];
  snippets?: string[];
  attachments?: Attachment[];
  serverSide?: ServerNote[];
  /** The pool members that a test had, and its machine. */
  setting?: string;
}

/** Causes come before their effects. A blocked node is no problem of its own. */
export function problemsOf(result: RunResult): Problem[] {
  const nodes = nodesOf(result);
  return [
    ...runProblems(result),
    ...nodes.filter((node) => !holds(node) && node.status !== 'blocked').map(nodeProblem),
    ...result.drift.map((drift) => driftProblem(drift, result)),
    ...result.suites.flatMap(suiteErrors),
    ...result.suites.flatMap((suite) =>
      suite.tests.filter((test) => test.status === 'failed').map(testProblem),
    ),
    ...result.suites.flatMap(testsLeftOut),
  ];
}

export function runProblems({ error }: RunResult): Problem[] {
  if (!error) return [];
  const { message, hint } = error;
  return [{ kind: 'run', status: 'error', title: 'assure', message, hint, place: placeOf(error) }];
}

/** For a red exit code that nothing else in a report accounts for. */
export function unexplained(result: RunResult): Problem[] {
  const headline = headlineOf(result);
  if (headline.ok) return [];
  return [{ kind: 'run', status: 'error', title: 'assure', message: headlineText(headline) }];
}

export function nodeProblem(node: NodeResult): Problem {
  const { status, name: title, hint, log, tail } = node;
  const bad = partsOf(node).filter(
    (member) => !holds(member) && !node.message.includes(member.message),
  );
  const lines = [node.message, ...bad.map((member) => `${member.id}: ${member.message}`)];
  const message = lines.join('\n');
  return { kind: 'node', status, title, message, place: placeOf(node), hint, log, tail };
}

export function driftProblem(drift: DriftResult, result: RunResult): Problem {
  const node = result.assurances.find(({ name }) => name === drift.name);
  const story =
    drift.brokenBy === undefined
      ? 'It held before the suite ran.'
      : `It held until ${drift.brokenBy} ran.`;
  return {
    kind: 'drift',
    status: 'unmet',
    title: drift.name,
    message: `${drift.message}\n${story}`,
    place: node && placeOf(node),
    hint:
      drift.brokenBy === undefined
        ? 'To find the test that breaks it, run again with --recheck each'
        : undefined,
  };
}

export function suiteErrors({ name: title, errors }: SuiteResult): Problem[] {
  return errors.map((message) => ({ kind: 'suite', status: 'error', title, message }));
}

export function testProblem(test: TestResult): Problem {
  const { status, name: title, message = '', log, snippets, attachments } = test;
  const tail = status === 'failed' ? test.output?.split('\n').slice(-10) : undefined;
  const place = placeOf(test) ?? (test.id === title ? undefined : { file: test.id });
  return {
    kind: 'test',
    status,
    title,
    message,
    place,
    log,
    tail,
    snippets,
    attachments,
    serverSide: test.serverSide,
    setting: settingOf(test),
  };
}

export function settingOf({ members = {}, machine }: TestResult): string {
  const leased = Object.entries(members).map(([role, id]) => `${role} ${id}`);
  return [...leased, ...(machine ? [`machine ${machine}`] : [])].join(', ');
}

/** Thousands of tests may be left out for one reason, so each reason is told once. */
function testsLeftOut(suite: SuiteResult): Problem[] {
  const groups = new Map<string, TestResult[]>();
  for (const test of suite.tests) {
    if (test.status !== 'blocked' && test.status !== 'not-run') continue;
    const key = `${test.status} ${isUnfinishedFile(test)} ${test.message}`;
    if (!groups.get(key)?.push(test)) groups.set(key, [test]);
  }
  return [...groups.values()].flatMap((tests) =>
    tests.slice(0, 1).map((first): Problem => {
      const { status, message = '' } = first;
      const isFile = isUnfinishedFile(first);
      const word = isFile ? wordForFile(first, suite) : wordFor(status);
      const why = message.startsWith(word) ? message : `${word}${message && `: ${message}`}`;
      const which = firstFew(tests.map((test) => test.id));
      const text = `${count(tests.length, isFile ? 'file' : 'test')} ${why}\n${which}`;
      return { kind: 'suite', status, title: suite.name, message: text };
    }),
  );
}

function placeOf({ file, line }: Partial<Place>): Place | undefined {
  return file ? { file, line } : undefined;
}

/** The message with all that helps to mend it, as plain text. */
export function problemText(problem: Problem): string {
  const { message, setting, hint, log, tail = [], snippets = [] } = problem;
  const notes = [setting && `With: ${setting}`, hint && `Hint: ${hint}`, log && `Log: ${log}`];
  const served = (problem.serverSide ?? []).flatMap((note) => [
    `${headingOf(note)}${note.log ? ` (${note.log})` : ''}:`,
    ...note.lines.map((line) => `  ${line}`),
  ]);
  return [message, ...notes, ...tail, ...served, ...snippets].filter(Boolean).join('\n');
}

export function headingOf({ source, kind }: ServerNote): string {
  const headings = {
    output: `${source} printed`,
    died: `${source} died. Its last lines`,
    rows: `The test wrote to ${source}`,
  };
  return headings[kind];
}
