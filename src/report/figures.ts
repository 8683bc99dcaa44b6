import type {
  AssuranceResult,
  MemberResult,
  RunResult,
  NodeResult,
  SuiteResult,
  TestResult,
} from '../model/results.js';
import { count } from '../model/words.js';

export type Status = NodeResult['status'] | TestResult['status'];
export type Tone = 'good' | 'warn' | 'bad' | 'idle';

/** The worst first: the order in which statuses are counted and sorted. */
export const looks: Record<Status, { mark: string; tone: Tone }> = {
  unmet: { mark: '✖', tone: 'bad' },
  error: { mark: '✖', tone: 'bad' },
  failed: { mark: '✖', tone: 'bad' },
  blocked: { mark: '○', tone: 'idle' },
  'not-run': { mark: '○', tone: 'idle' },
  flaky: { mark: '↻', tone: 'warn' },
  skipped: { mark: '–', tone: 'idle' },
  fixed: { mark: '✔', tone: 'good' },
  held: { mark: '✔', tone: 'good' },
  passed: { mark: '✔', tone: 'good' },
};

export const worstFirst = Object.keys(looks) as Status[];

export function wordFor(status: Status): string {
  return status.replace('-', ' ');
}

/** How many have each status. */
export class Tally {
  private readonly amounts = new Map<Status, number>();

  constructor(results: { status: Status }[] = []) {
    this.add(results);
  }

  add(results: { status: Status }[]): void {
    for (const { status } of results) this.amounts.set(status, (this.amounts.get(status) ?? 0) + 1);
  }

  get entries(): [Status, number][] {
    const present = worstFirst.filter((status) => this.amounts.has(status));
    return present.map((status) => [status, this.amounts.get(status) ?? 0]);
  }

  /** Such as `1 unmet, 2 held`. */
  get words(): string {
    return this.entries.map(([status, amount]) => `${amount} ${wordFor(status)}`).join(', ');
  }
}

export function nodesOf(result: RunResult): NodeResult[] {
  return [...result.assurances, ...result.tasks];
}

export function testsOf(result: RunResult): TestResult[] {
  return result.suites.flatMap((suite) => suite.tests);
}

export function percent(share: number): string {
  return `${Math.round(share * 100)}%`;
}

/** A pool's members, or the copies of an assurance that has several. */
export function partsOf(node: NodeResult): MemberResult[] {
  const { members = [], copies = [] } = node as AssuranceResult;
  const named = copies.map((copy) => ({ ...copy, id: `worker ${copy.worker}` }));
  return named.length > 1 ? named : members;
}

/** It stands for a file whose tests are not known, and has no result. */
export function isUnfinishedFile({ status, name, file }: TestResult): boolean {
  return (status === 'not-run' || status === 'blocked') && name === file;
}

/** A runner that was stopped may have run some tests of a file, and told of none. */
export function wordForFile({ status }: TestResult, { durationMs }: SuiteResult): string {
  return status === 'not-run' && durationMs > 0 ? 'not finished' : wordFor(status);
}

/** Such as `2 passed, 1 file not finished`. A file is not counted as a test. */
export function testWords(suites: SuiteResult[]): string {
  const tests = suites.flatMap((suite) => suite.tests.filter((test) => !isUnfinishedFile(test)));
  const files = suites.flatMap((suite) =>
    suite.tests.filter(isUnfinishedFile).map((test) => wordForFile(test, suite)),
  );
  const fileWords = [...new Set(files)].map(
    (word) => `${count(files.filter((other) => other === word).length, 'file')} ${word}`,
  );
  return [new Tally(tests).words, ...fileWords].filter(Boolean).join(', ');
}
