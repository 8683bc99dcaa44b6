import { usageLockOf } from '../nodes/fix-lock.js';
import { no } from '../model/answer.js';
import type { Graph } from '../model/graph.js';
import type { Store } from '../store/store.js';
import type { OpenGate } from './open-gate.js';
import type { Session } from './session.js';

/**
 * Makes other runs' fixers, restarts and `--stop` wait until this run is over. If one of
 * them came first, the gate may be closed afterwards. A run that is suspended loses its locks, and
 * that ends it unless it `outlivesLocks`.
 */
export async function relyOnGate(
  session: Session,
  graph: Graph,
  { gate, copies, store, machineStore }: OpenGate,
  { outlivesLocks = false }: { outlivesLocks?: boolean } = {},
): Promise<void> {
  const ran = new Set(gate.assurances.map(({ name }) => name));
  const names = graph.assurances.flatMap((node) =>
    ran.has(node.name) ? (usageLockOf(node, session) ?? []) : [],
  );
  const waited = await share(session, store, names, outlivesLocks);
  const services = copies.gates.flatMap(({ tracking }) => tracking?.reliances ?? []);
  await share(session, machineStore, services, outlivesLocks);
  await copies.confirmServices();
  for (const { name, message } of waited ? await copies.drift() : [])
    gate.revoke(name, no(`${message}\nIt held until another run's fixer ran.`));
  session.testsStarted = true;
}

/** Returns whether it had to wait. */
async function share(
  session: Session,
  store: Store,
  shares: string[],
  outlivesLocks: boolean,
): Promise<boolean> {
  if (shares.length === 0) return false;
  let waited = false;
  const onWait = (holders: string): void => {
    waited = true;
    session.tell('info', `The suite waits for ${holders}`);
  };
  const claim = { purpose: 'a running suite', shares };
  const hold = await store.acquire(claim, { signal: session.workspace.signal, onWait });
  session.defer(() => hold.release());
  if (!outlivesLocks) session.endWith(hold.lost);
  return waited;
}
