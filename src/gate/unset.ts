import { variablesReadIn } from '../model/expand.js';
import type { Graph } from '../model/graph.js';
import { occurrences } from '../model/words.js';
import type { Environment } from './environment.js';
import { sourceOf } from './source.js';

/**
 * A fixer that lacks a variable of config may fall back to another target. So none runs while one
 * is unset, unless some definition mentions the missing name and so may be about to provide it.
 */
export function unsetForGood(
  { unresolved }: Environment,
  graph: Graph,
  root: string,
): string | undefined {
  if (unresolved.length === 0) return undefined;
  const text = graph.nodes.map((node) => sourceOf(node, root)).join('\n');
  const [all, read] = [text.split(/\W+/), variablesReadIn(text)];
  const hopeless = unresolved.find(
    ({ missing }) => occurrences(missing, all) <= occurrences(missing, read),
  );
  return (
    hopeless && `${hopeless.reason}; if an assurance provides it, write \${${hopeless.missing}:-}`
  );
}
