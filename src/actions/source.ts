import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Check, Fix, GraphNode } from '../model/definitions.js';
import { readText } from '../system/files/io.js';

/** The text of the commands and files that a node runs. */
export function sourceOf(node: GraphNode, root: string): string {
  return actionsOf(node)
    .map((action) => sourceOfAction(action, root))
    .join('\n');
}

export function actionsOf(node: GraphNode): (Check | Fix)[] {
  switch (node.kind) {
    case 'task':
      return [node.run];
    case 'assurance':
      return [node.check, node.fix ?? []].flat();
    case 'database':
      return node.migrate ? [{ kind: 'command', command: node.migrate }] : [];
  }
}

export function sourceOfAction(action: Check | Fix, root: string): string {
  if ('command' in action) return action.command;
  const path = 'file' in action ? join(root, action.file) : '';
  return existsSync(path) ? readText(path) : '';
}
