import { posix } from 'node:path';
import type { GraphNode } from '../model/definitions.js';
import { variablesReadIn } from '../model/expand.js';
import type { Graph } from '../model/graph.js';
import { occurrences } from '../model/words.js';
import type { Environment, Unresolved } from '../variables/environment.js';
import { sourceOf, sourceOfAction } from '../actions/source.js';

/**
 * A fixer that lacks a variable of config may fall back to another target. So none runs while one
 * is unset, unless some definition mentions the missing name and so may be about to provide it, or
 * the fixer of `name` is on the way to an env file.
 */
export function whyUnsetForGood(
  environment: Environment,
  graph: Graph,
  root: string,
  name: string,
): string | undefined {
  if (environment.unresolved.length === 0) return undefined;
  if (graph.plan(makersOf(environment.files, graph, root)).some((node) => node.name === name))
    return undefined;
  const hopeless = unsetForGood(environment, graph, root);
  return (
    hopeless && `${hopeless.reason}; if an assurance provides it, write \${${hopeless.missing}:-}`
  );
}

/** The first variable of config that refers to a name which no definition seems to provide. */
export function unsetForGood(
  { unresolved }: Environment,
  graph: Graph,
  root: string,
): Unresolved | undefined {
  if (unresolved.length === 0) return undefined;
  const text = graph.nodes.map((node) => sourceOf(node, root)).join('\n');
  const urls = graph.nodes.flatMap((node) => ('provides' in node ? node.provides : []));
  const [all, read] = [[...text.split(/\W+/), ...urls], variablesReadIn(text)];
  return unresolved.find(({ missing }) => occurrences(missing, all) <= occurrences(missing, read));
}

/** The names of the nodes that make one of these files. */
export function makersOf(files: string[], graph: Graph, root: string): string[] {
  return graph.nodes
    .filter((node) => makesOneOf(files, node, root) || writesOneOf(files, node, root))
    .map(({ name }) => name);
}

/** Whether it is there to make one of the files: its check looks for it, or it is a task's output. */
function makesOneOf(files: string[], node: GraphNode, root: string): boolean {
  const isOne = (path: string): boolean => files.includes(posix.normalize(path));
  if (node.kind !== 'assurance') return node.outputs?.some(isOne) ?? false;
  const { check, fix } = node;
  if (!fix) return false;
  if (check.kind === 'probe') return check.probe.kind === 'file' && isOne(check.probe.file);
  const text = sourceOfAction(check, root);
  return (text.match(lookedFor) ?? []).some(isOne);
}

/** Only naming a file is not enough: `dotenv -e .env -- migrate` is the very fixer to hold back. */
function writesOneOf(files: string[], node: GraphNode, root: string): boolean {
  const paths = sourceOf(node, root).match(writtenTo) ?? [];
  return paths.some((path) => files.includes(posix.normalize(path)));
}

/** The path in `> PATH`, `cp FROM PATH`, `writeFileSync('PATH'` and their kin. */
const writtenTo =
  /(?<=(?:> *|\b(?:cp|mv|ln)(?: +-\w+)* +\S+ +|(?:write|append)File(?:Sync)?\(\s*)['"`]?)[\w./-]+/g;

/** The path in `test -f PATH`, `existsSync('PATH')` and their kin. */
const lookedFor =
  /(?<=(?:(?:\btest|\[)(?: +!)? +-[efsr] +|[eE]xists(?:Sync)?\(\s*)['"`]?)[\w./-]+/g;
