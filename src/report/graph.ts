import type { GraphNode } from '../model/definitions.js';
import { columnWidth, oneLine } from './text.js';

/** `nodes` come in run order. An arrow leads from what is needed to what needs it. */
export function renderGraph(nodes: GraphNode[], format: 'text' | 'mermaid' | 'dot'): string {
  const lines = { text: asText, mermaid: asMermaid, dot: asDot }[format](nodes);
  return lines.map((line) => `${line}\n`).join('');
}

function asText(nodes: GraphNode[]): string[] {
  if (nodes.length === 0) return ['No assurances or tasks are defined.'];
  const label = (node: GraphNode): string =>
    oneLine(node.name) + (node.kind === 'task' ? ' (task)' : '');
  const width = columnWidth(nodes.map(label));
  return nodes.map((node) =>
    node.needs.length === 0
      ? label(node)
      : `${label(node).padEnd(width)} ← ${oneLine(node.needs.join(', '))}`,
  );
}

function asMermaid(nodes: GraphNode[]): string[] {
  const { id, edges } = numbered(nodes);
  const shapes = nodes.map(({ name, kind }) => {
    // Mermaid reads HTML, Markdown and directives even inside quotes, but not as entity codes.
    const label = oneLine(name).replace(/[^\p{L}\p{N} .-]/gu, (sign) => `#${sign.codePointAt(0)};`);
    return kind === 'task' ? `${id(name)}["${label}"]` : `${id(name)}(["${label}"])`;
  });
  const arrows = edges.map(([from, to]) => `${from} --> ${to}`);
  return ['flowchart LR', ...[...shapes, ...arrows].map((line) => `  ${line}`)];
}

function asDot(nodes: GraphNode[]): string[] {
  const { id, edges } = numbered(nodes);
  const shapes = nodes.map(({ name, kind }) => {
    const label = oneLine(name).replace(/["\\]/g, '\\$&').replaceAll('&', '&amp;');
    return `${id(name)} [label="${label}"${kind === 'task' ? ', shape=box' : ''}]`;
  });
  const arrows = edges.map(([from, to]) => `${from} -> ${to}`);
  const body = ['rankdir=LR', ...shapes, ...arrows].map((line) => `  ${line};`);
  return ['digraph assure {', ...body, '}'];
}

/** Names are only ever labels, so that none can be taken for a keyword. */
function numbered(nodes: GraphNode[]): { id: (name: string) => string; edges: string[][] } {
  const positions = new Map(nodes.map(({ name }, index) => [name, index]));
  const id = (name: string): string => `n${positions.get(name)}`;
  const edges = nodes.flatMap(({ name, needs }) =>
    needs.filter((need) => positions.has(need)).map((need) => [id(need), id(name)]),
  );
  return { id, edges };
}
