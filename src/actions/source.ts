import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Check, Fix, GraphNode } from '../model/definitions.js';
import { readText } from '../system/files/io.js';

/** The text of the commands and files that a node runs. */
export function sourceOf(node: GraphNode, root: string): string {
  const actions = node.kind === 'task' ? [node.run] : [node.check, node.fix ?? []].flat();
  return actions.map((action) => textOf(action, root)).join('\n');
}

export function textOf(action: Check | Fix, root: string): string {
  if ('command' in action) return action.command;
  const path = 'file' in action ? join(root, action.file) : '';
  return existsSync(path) ? readText(path) : '';
}
