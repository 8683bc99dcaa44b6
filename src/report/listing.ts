import type { Assurance, GraphNode, Place, Suite } from '../model/definitions.js';
import { describeAction, describeNode } from '../model/describe.js';
import { count, formatPlace } from '../model/words.js';
import { columnWidth, oneLine } from './text.js';

interface ListItem {
  name: string;
  place: Place;
  facts: [label: string, text: string | undefined][];
}

/** A suite, with the lines that its runner shows for it. */
export type ListedSuite = Suite & Pick<ListItem, 'facts'>;

/** What is defined, and where. */
export function renderList(nodes: GraphNode[], suites: ListedSuite[]): string {
  const sections: [string, ListItem[]][] = [
    ['Assurances', nodes.filter((node) => node.kind !== 'task').map(nodeEntry)],
    ['Tasks', nodes.filter((node) => node.kind === 'task').map(nodeEntry)],
    ['Suites', suites.map(suiteEntry)],
  ];
  const width = columnWidth([...nodes, ...suites].map(({ name }) => name));
  const text = sections
    .filter(([, entries]) => entries.length > 0)
    .map(([title, entries]) => `${title}\n${entries.map((e) => entryText(e, width)).join('')}`)
    .join('\n');
  return text || 'Nothing is defined. Run `assure init` to make a start.\n';
}

function entryText({ name, place, facts }: ListItem, width: number): string {
  const head = `  ${oneLine(name).padEnd(width)}  ${oneLine(formatPlace(place))}\n`;
  const lines = facts.map(([label, text]) =>
    text ? `${' '.repeat(width + 4)}${`${label}:`.padEnd(7)}${oneLine(text)}\n` : '',
  );
  return head + lines.join('');
}

function nodeEntry(node: GraphNode): ListItem {
  const facts: ListItem['facts'] = [
    ['about', node.description],
    ['needs', node.needs.join(', ')],
  ];
  if (node.kind === 'task')
    return { ...node, facts: [...facts, ['run', describeAction(node.run)]] };
  const { check, fix } = describeNode(node);
  const { pool, shared, disruptive } =
    node.kind === 'assurance' ? node : ({} as Partial<Assurance>);
  const traits = [
    pool && `a pool of ${count(pool.members.length, 'member')}`,
    node.onDemand && 'on demand',
    node.perWorker && 'per worker',
    shared && 'shared',
    disruptive && 'disruptive',
  ];
  facts.push(['check', check], ['fix', fix], ['is', traits.filter(Boolean).join(', ')]);
  return { ...node, facts };
}

function suiteEntry(suite: ListedSuite): ListItem {
  const needs = suite.needs ? suite.needs.join(', ') || 'nothing' : 'the whole gate';
  return { ...suite, facts: [['needs', needs], ...suite.facts] };
}
