import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Graph } from '../model/graph.js';
import { readText } from '../system/files.js';
import type { Environment } from './environment.js';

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
  const actions = graph.nodes.flatMap((node) =>
    node.kind === 'task' ? [node.run] : [node.check, node.fix ?? []].flat(),
  );
  const texts = actions.map((action) => {
    if ('file' in action)
      return existsSync(join(root, action.file)) ? readText(join(root, action.file)) : '';
    return 'command' in action ? action.command : '';
  });
  const written = new Set(texts.join(' ').match(/(?<![\w$]|\$\{|env\.)\w+/g));
  const hopeless = unresolved.find(({ missing }) => !written.has(missing));
  return (
    hopeless && `${hopeless.reason}; if an assurance provides it, write \${${hopeless.missing}:-}`
  );
}
