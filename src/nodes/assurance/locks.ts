import type { Assurance, Member } from '../../model/definitions.js';
import type { NodeContext } from '../context.js';
import type { FixLockOptions } from '../fix-lock.js';

/** With which other runs an assurance's fixer takes turns. */
export function fixLockOf(
  node: Assurance,
  { store, machineStore, project, workspace: { root } }: NodeContext,
  label: string,
  member?: Member,
): FixLockOptions {
  const common = { label, root, usage: usageLockOf(node, root) };
  if (node.fix?.kind === 'start') {
    // A service is this machine's, whatever the environment. With ports of its own, it is this checkout's.
    const name = `start ${node.ports ? root : project} ${label}`;
    // An edit may have mended a service that another run failed to start, and a new start does no harm.
    return { ...common, store: machineStore, name, heeds: 'nobody' };
  }
  const leases = member && [{ pool: node.name, count: 1, from: [member.id] }];
  return { ...common, store, leases, heeds: node.shared || member ? 'everybody' : 'checkout' };
}

/** Undefined if the fixer disturbs no suite: a copy is one run's, a member is leased, and a service has a lock of its own. */
export function usageLockOf(
  { name, fix, disruptive, perWorker, pool, ports }: Assurance,
  root: string,
): string | undefined {
  if (disruptive !== undefined) return disruptive ? `rely ${name}` : undefined;
  if (!fix || fix.kind === 'start' || perWorker || pool) return undefined;
  return ports ? `rely ${root} ${name}` : `rely ${name}`;
}
