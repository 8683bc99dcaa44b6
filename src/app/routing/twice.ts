import type { GraphNode } from '../../model/definitions.js';
import { Failure } from '../../model/failure.js';
import { replacedAddresses } from '../../nodes/replaced.js';
import { addressOf } from '../../system/routing/addresses.js';
import type { Environment } from '../../variables/environment.js';

/** An address can lead to only one server. */
export function refuseTwice(nodes: GraphNode[], environment: Environment): void {
  const owners = new Map<string, string>();
  for (const node of nodes) {
    for (const { host, port } of replacedAddresses(node, environment)) {
      const address = addressOf(host, port);
      const other = owners.get(address);
      const message =
        other === node.name
          ? `"${other}" replaces ${address} twice: every spelling of loopback is the same host.`
          : `"${other}" and "${node.name}" both replace ${address}.`;
      if (other) throw new Failure('usage', message, { place: node.place });
      owners.set(address, node.name);
    }
  }
}
