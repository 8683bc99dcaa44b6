import { formatDuration } from '../../model/duration.js';
import type { NodeResult, RunResult } from '../../model/results.js';
import { holds } from '../../model/verdict.js';
import { looks, nodesOf, partsOf, Tally, worstFirst } from '../figures.js';
import { clip, firstLine, oneLine } from '../text.js';
import { box, layOut, type Cell } from './graph-layout.js';
import { markup, type Content, type Markup } from './markup.js';
import { anchorOf } from './problem-cards.js';
import { badge, colourOf, section } from './shell.js';

const mostBoxes = 80;
const mostRows = 500;
const charWidth = 7.6;

type Shown = NodeResult & { note: string };

/** The graph, and a row for each node and pool member. */
export function gateSection(result: RunResult, title: string): Content {
  const tasks = new Set<NodeResult>(result.tasks);
  const drifted = new Map(result.drift.map(({ name, message }) => [name, message]));
  const nodes = nodesOf(result).map((node): Shown => {
    const message = drifted.get(node.name);
    if (message !== undefined) return { ...node, status: 'unmet', message, note: 'drifted' };
    return { ...node, note: tasks.has(node) ? `task ${node.status}` : node.status };
  });
  if (nodes.length === 0) return false;
  const drawn = worst(nodes, mostBoxes);
  const listed = worst(nodes, mostRows);
  const partly = (verb: string, shown: Shown[]): Content =>
    shown.length < nodes.length &&
    markup`<p class="soft">${shown.length} of ${nodes.length} are ${verb}, failures before all others.</p>`;
  return section('gate', title, new Tally(nodes).words, [
    markup`<div class="card graph" tabindex="0">${graph(drawn)}</div>`,
    partly('drawn', drawn),
    markup`<div class="card rows">${listed.map(rows)}</div>`,
    partly('listed', listed),
  ]);
}

function worst(nodes: Shown[], limit: number): Shown[] {
  const rank = (node: Shown): number => worstFirst.indexOf(node.status);
  const kept = new Set(nodes.toSorted((a, b) => rank(a) - rank(b)).slice(0, limit));
  return nodes.filter((node) => kept.has(node));
}

function rows(node: Shown): Content {
  const members = partsOf(node);
  return [
    markup`<div class="row">${badge(node.status)}<b>${node.name}</b><span class="soft">${firstLine(node.message)}</span><span>${node.status !== 'blocked' && formatDuration(node.durationMs)}</span></div>`,
    members.map(
      ({ id, status, message }) =>
        markup`<div class="row member">${badge(status)}<span>${id}</span><span class="soft">${firstLine(message)}</span><span></span></div>`,
    ),
  ];
}

function labelOf(node: Shown): string {
  return clip(oneLine(node.name), 24);
}

function graph(nodes: Shown[]): Markup {
  const widthOf = (node: Shown): number =>
    Math.ceil(Math.max(labelOf(node).length, node.note.length + 1) * charWidth) + 26;
  const { slots, width, height } = layOut(nodes, widthOf);
  return markup`<svg width="${width}" height="${height}" role="group" aria-label="What needs what">
<marker id="arrow" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="6" markerHeight="6" orient="auto"><path d="M0 0L8 4L0 8z"/></marker>
${slots.map(edgesInto)}${slots.map(boxOf)}</svg>`;
}

function edgesInto(to: Cell<Shown>): Content {
  return to.from.map((from) => {
    const start = from.x + from.width;
    const bend = start + box.columnGap / 2 - 3;
    const end = to.node ? to.x : to.x + to.width;
    const path = `M${start} ${from.y}C${bend} ${from.y} ${bend} ${to.y} ${to.x - 7} ${to.y}H${end}`;
    const arrow = to.node && markup` marker-end="url(#arrow)"`;
    return markup`<path class="edge${!holds(from.origin) && ' bad'}" d="${path}"${arrow}/>`;
  });
}

function boxOf({ node, x, y, width }: Cell<Shown>): Content {
  if (!node) return false;
  const { mark, tone } = looks[node.status];
  const shape = markup`<g class="${colourOf(node.status)}" transform="translate(${x} ${y - box.height / 2})">
<title>${node.name}: ${firstLine(node.message) || node.status}</title>
<rect width="${width}" height="${box.height}" rx="7"/>
<text x="12" y="19">${labelOf(node)}</text><text x="12" y="34">${mark} ${node.note}</text></g>`;
  return tone === 'bad' ? markup`<a href="#${anchorOf(node.name)}">${shape}</a>` : shape;
}
