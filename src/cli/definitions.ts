import { readDefinitions } from '../app/definitions.js';
import type { GraphNode, Suite } from '../model/definitions.js';
import { describeAction } from '../model/describe.js';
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
      if (node.kind !== 'assurance') return [];
      const { check, fix, onDemand = false, shared = false, disruptive = false } = node;
      return {
        ...basics(node),
        check: describeAction(check),
        fix: fix && describeAction(fix),
        onDemand,
        shared,
        disruptive,
        perWorker: node.perWorker ?? false,
      };
    }),
    tasks: nodes.flatMap((node) =>
      node.kind === 'task' ? { ...basics(node), run: describeAction(node.run) } : [],
    ),
    suites: suites.map(({ name, runner, needs, place }) => ({ name, runner, needs, ...place })),
  };
}
