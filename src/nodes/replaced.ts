import type { GraphNode, ReplacedAddress } from '../model/definitions.js';
import type { Environment } from '../variables/environment.js';

/** The addresses that each copy of a node stands for, as far as they are known yet. It never throws. */
export const replacedAddresses: (node: GraphNode, environment: Environment) => ReplacedAddress[] = (
  node,
) => (node.kind === 'assurance' && node.replaces) || [];
