import { readDefinitions } from '../app/definitions.js';
import type { GraphNode, Suite } from '../model/definitions.js';
import { describeAction, describeNode } from '../model/describe.js';
import { usageLockOf } from '../nodes/assurance/locks.js';
import { renderGraph } from '../report/graph.js';
import { renderList } from '../report/listing.js';
import { answer } from './answer.js';
import type { Flags } from './flags.js';

export async function list(flags: Flags): Promise<number> {
  const { nodes, suites } = await readDefinitions(flags);
  return answer(flags, renderList(nodes, suites), definitionsAsJson(nodes, suites));
}

export async function graph(
  flags: Flags & { format?: 'text' | 'mermaid' | 'dot' },
): Promise<number> {
  const { nodes, suites } = await readDefinitions(flags);
  return answer(
    flags,
    renderGraph(nodes, flags.format ?? 'text'),
    definitionsAsJson(nodes, suites),
  );
}

function definitionsAsJson(nodes: GraphNode[], suites: Suite[]): object {
  const basics = ({ name, needs, place, description }: GraphNode): object => ({
    name,
    needs,
    ...place,
    description,
  });
  return {
    assurances: nodes.flatMap((node) => {
      if (node.kind === 'task') return [];
      const isAssurance = node.kind === 'assurance';
      return {
        ...basics(node),
        ...describeNode(node),
        onDemand: node.onDemand ?? false,
        shared: (isAssurance && node.shared) || false,
        disruptive: isAssurance && usageLockOf(node, '') !== undefined,
        perWorker: node.perWorker ?? false,
      };
    }),
    tasks: nodes.flatMap((node) =>
      node.kind === 'task' ? { ...basics(node), run: describeAction(node.run) } : [],
    ),
    suites: suites.map(({ name, runner, needs, place }) => ({ name, runner, needs, ...place })),
  };
}
