import type { AssuranceResult, RunResult, SuiteResult, TaskResult } from '../../model/results.js';
import { resultsOf, type Outcome } from '../../model/tests.js';
import { emptyResult, holds, passes } from '../../model/verdict.js';
import { count } from '../../model/words.js';
import { filesWithOnly } from '../only.js';
import type { MachineRun, MergeProblem } from './gather.js';
import { suiteOf } from './plans.js';
import type { Planned } from './results.js';

export interface Combined {
  /** Its exit code is still to be decided. */
  result: RunResult;
  /** One for each planned test, by suite. */
  outcomes: Map<string, Outcome[]>;
  /** Planned tests that no machine has a result for, or that several have. */
  gaps: MergeProblem[];
}

/** Lays the machines' results over the plan. Where they disagree, the worse one stands. */
export function combine(attempts: MachineRun[]): Combined {
  const runs = attempts.flatMap(({ end, label }) => (end ? [{ ...end.result, label }] : []));
  const on = (label: string, text: string): string =>
    runs.length > 1 ? `${text} (on ${label})`.trim() : text;
  const worstOf = <T extends AssuranceResult | TaskResult>(nodes: (run: RunResult) => T[]): T[] => {
    const worst = new Map<string, T>();
    for (const run of runs) {
      for (const node of nodes(run)) {
        const known = worst.get(node.name);
        if (known && severity.indexOf(known.status) >= severity.indexOf(node.status)) continue;
        worst.set(
          node.name,
          holds(node) ? node : { ...node, message: on(run.label, node.message) },
        );
      }
    }
    return [...worst.values()];
  };

  const gaps: MergeProblem[] = [];
  const names = attempts.flatMap(({ end }) => [
    ...(end?.result.suites ?? []),
    ...(end?.suites.filter(({ planned }) => planned.length > 0) ?? []),
  ]);
  const outcomes = new Map(
    [...new Set(names.map(({ name }) => name))].map((name) => [
      name,
      outcomesOf(name, attempts, gaps),
    ]),
  );
  const suites = [...outcomes].map(([name, own]) => {
    const parts = runs.flatMap(({ suites, label }) =>
      suites
        .filter((suite) => suite.name === name)
        .map((suite) => ({
          ...suite,
          // Under a queue every machine holds the errors of all.
          errors: attempts[0]?.queue ? suite.errors : suite.errors.map((error) => on(label, error)),
        })),
    );
    return suiteResult(name, parts, own);
  });
  const result: RunResult = {
    ...emptyResult(),
    durationMs: Math.max(0, ...runs.map(({ durationMs }) => durationMs)),
    environment: runs.find(({ environment }) => environment !== undefined)?.environment,
    assurances: worstOf(({ assurances }) => assurances),
    tasks: worstOf(({ tasks }) => tasks),
    suites,
    drift: runs.flatMap(({ drift, label }) =>
      drift.map((one) => ({ ...one, message: on(label, one.message) })),
    ),
    warnings: [...new Set(runs.flatMap(({ warnings }) => warnings))],
  };
  return { result, outcomes, gaps };
}

const severity = ['held', 'passed', 'fixed', 'blocked', 'failed', 'unmet', 'error'];

function outcomesOf(suite: string, attempts: MachineRun[], gaps: MergeProblem[]): Outcome[] {
  const records = attempts.flatMap((attempt) => {
    const record = suiteOf(attempt, suite);
    return record ? [{ ...record, machine: attempt.machine }] : [];
  });
  const found = new Map<string, Outcome>();
  const repeated: string[] = [];
  // Under a queue each machine holds every outcome, and the last to finish has the final ones.
  for (const { outcomes, machine } of attempts[0]?.queue ? records.slice(-1) : records) {
    for (const outcome of outcomes) {
      const other = found.get(outcome.id);
      if (other) repeated.push(outcome.id);
      if (!other || passes(other)) found.set(outcome.id, ranOn(machine, outcome));
    }
  }
  const planned = records[0]?.planned ?? [];
  const lost = planned.filter(({ id }) => !found.has(id)).map(({ id }) => id);
  const tell = (ids: string[], what: string): void => {
    if (ids.length === 0) return;
    gaps.push({
      message: `Suite "${suite}" has ${count(ids.length, 'test')} with ${what}, such as ${ids[0]}.`,
    });
  };
  tell(lost, 'no result');
  tell(repeated, 'results from more than one shard');
  return planned.map((test) => found.get(test.id) ?? notRun(test));
}

function ranOn(recorder: string, outcome: Outcome): Outcome {
  const machine = outcome.machine ?? (outcome.worker === null ? undefined : recorder);
  return { ...outcome, machine, cases: outcome.cases?.map((one) => ({ machine, ...one })) };
}

function notRun(test: Planned): Outcome {
  const message = 'No machine has a result for it.';
  return { ...test, status: 'not-run', durationMs: 0, attempts: 0, worker: null, message };
}

function suiteResult(name: string, parts: SuiteResult[], outcomes: Outcome[]): SuiteResult {
  const sum = (of: (part: SuiteResult) => number): number =>
    parts.reduce((all, part) => all + of(part), 0);
  const workerMs = sum(({ workers, durationMs }) => workers * durationMs);
  const any = (status: SuiteResult['status']): boolean =>
    parts.some((part) => part.status === status);
  const green = outcomes.every(passes) && parts.every(({ status }) => status === 'passed');
  const neverStarted = parts.length > 0 && parts.every(({ status }) => status === 'not-run');
  const blocked = any('blocked') && !any('failed');
  const seeds = new Set(parts.flatMap(({ seed }) => seed ?? []));
  return {
    name,
    status: green ? 'passed' : blocked ? 'blocked' : neverStarted ? 'not-run' : 'failed',
    durationMs: Math.max(0, ...parts.map(({ durationMs }) => durationMs)),
    workers: sum(({ workers }) => workers),
    busy:
      workerMs && sum(({ busy, workers, durationMs }) => busy * workers * durationMs) / workerMs,
    seed: seeds.size === 1 ? [...seeds][0] : undefined,
    only: filesWithOnly(outcomes),
    errors: [...new Set(parts.flatMap(({ errors }) => errors))],
    tests: outcomes.flatMap(resultsOf),
  };
}
