import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { GraphNode } from '../model/definitions.js';
import { readText } from '../system/files/io.js';

/** The text of the commands and files that a node runs. */
export function sourceOf(node: GraphNode, root: string): string {
  const actions = node.kind === 'task' ? [node.run] : [node.check, node.fix ?? []].flat();
  const texts = actions.map((action) => {
    if ('command' in action) return action.command;
    const path = 'file' in action ? join(root, action.file) : '';
    return existsSync(path) ? readText(path) : '';
  });
  return texts.join('\n');
}
