import type { GraphNode, ReplacedAddress } from '../model/definitions.js';
import type { Environment } from '../variables/environment.js';
import { replacedIfKnown } from './database/replaced.js';

/** The addresses that each copy of a node stands for, as far as they are known yet. It never throws. */
export function replacedAddresses(node: GraphNode, environment: Environment): ReplacedAddress[] {
  if (node.kind !== 'database') return (node.kind === 'assurance' && node.replaces) || [];
  try {
    const replaced = node.private && replacedIfKnown(node, environment);
    return replaced
      ? [{ host: replaced.host, port: replaced.port, sockets: replaced.sockets }]
      : [];
  } catch {
    // The database's own check tells what is wrong with its URL.
    return [];
  }
}
