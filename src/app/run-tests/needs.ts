import type { Task } from '../../model/definitions.js';
import type { Graph } from '../../model/graph.js';
import type { PlannedTest } from '../../model/tests.js';
import type { Session } from '../session.js';
import type { Plan } from './suite-plan.js';

export interface Needs {
  all: string[];
  /** Those without which nothing starts, even with `--partial`. */
  vital: string[];
}

/** What the gate must establish for this machine's share of these suites. */
export function needsOf(plans: Plan, graph: Graph, session: Session): Needs {
  // Tests would otherwise meet what an old build left.
  const isBuild = (task: Task): boolean => !!task.outputs && !session.whyNoFix(task.name);
  const usual = graph.nodes
    .filter((node) => !node.onDemand && (node.kind !== 'task' || isBuild(node)))
    .map(({ name }) => name);
  const ofSuites = (
    plans.length === 0
      ? [usual]
      : plans.map(({ suite }) => [
          ...(suite.needs ?? usual),
          ...checkedPools(suite.uses ? [suite.uses] : [], graph),
        ])
  ).flat();
  const ofTests = new Set<string>();
  for (const { mine } of plans) {
    for (const test of mine) {
      for (const name of needsOfTest(test, graph)) ofTests.add(name);
      for (const name of test.mentions ?? []) if (graph.get(name)) ofTests.add(name);
    }
  }
  const onDemand = new Set(
    graph.assurances.filter((node) => node.onDemand).map(({ name }) => name),
  );
  return {
    all: [...ofSuites, ...ofTests],
    vital: [...ofSuites, ...[...ofTests].filter((name) => !onDemand.has(name))],
  };
}

export function needsOfTest(
  { needs, uses }: Pick<PlannedTest, 'needs' | 'uses'>,
  graph: Graph,
): string[] {
  return uses.length === 0
    ? needs
    : [
        ...needs,
        ...checkedPools(
          uses.map(({ pool }) => pool),
          graph,
        ),
      ];
}

/** A pool is in the graph only if it has a check. */
function checkedPools(names: string[], graph: Graph): string[] {
  return names.filter((name) => {
    const node = graph.get(name);
    return node?.kind === 'assurance' && node.pool !== undefined;
  });
}
