import type { Place, Pool } from '../model/definitions.js';
import { Failure } from '../model/failure.js';
import type { Graph } from '../model/graph.js';
import type { PlannedTest } from '../model/tests.js';
import { didYouMean } from '../model/words.js';

/** Refuses tags that name what does not exist, and events that could never be triggered. */
export function validateTests(tests: PlannedTest[], graph: Graph, pools: Pool[]): void {
  const poolNames = pools.map(({ name }) => name);
  const triggered = new Set(tests.flatMap(({ triggers }) => triggers));
  for (const test of tests) {
    graph.requireKnown(test.needs, `"${test.name}" needs`, placeOf(test));
    for (const { pool } of test.uses) {
      if (poolNames.includes(pool)) continue;
      throw refusal(
        test,
        `uses the pool "${pool}", which is not defined.${didYouMean(pool, poolNames)}`,
      );
    }
    for (const event of test.on) {
      if (triggered.has(event)) continue;
      throw refusal(
        test,
        `runs on "${event}", but no scenario is tagged @triggers:${event}.${didYouMean(event, triggered)}`,
      );
    }
  }
  refuseCycles(tests.filter(({ on, triggers }) => on.length > 0 && triggers.length > 0));
}

function refuseCycles(relays: PlannedTest[]): void {
  const cleared = new Set<string>();
  const follow = (path: string[], event: string): void => {
    if (cleared.has(event)) return;
    for (const test of relays.filter(({ on }) => on.includes(event))) {
      for (const next of test.triggers) {
        const walked = [...path, event];
        if (!walked.includes(next)) follow(walked, next);
        else
          throw refusal(
            test,
            `closes a cycle of events: ${[...walked.slice(walked.indexOf(next)), next].join(' → ')}`,
          );
      }
    }
    cleared.add(event);
  };
  for (const event of relays.flatMap(({ on }) => on)) follow([], event);
}

function refusal(test: PlannedTest, predicate: string): Failure {
  return new Failure('usage', `"${test.name}" ${predicate}`, { place: placeOf(test) });
}

function placeOf({ file, line }: PlannedTest): Place | undefined {
  return file === undefined ? undefined : { file, line };
}
