import { no } from '../model/answer.js';
import type { Store } from '../store/store.js';
import type { OpenGate } from './open-gate.js';
import type { Session } from './session.js';

/**
 * Makes other runs' fixers, restarts and `--stop` wait until this run is over. If one of
 * them came first, the gate may be closed afterwards. A run that is suspended loses its locks, and
 * that ends it unless it `outlivesLocks`.
 */
export async function holdUsageLocks(
  session: Session,
  { gate, copies, store }: OpenGate,
  { outlivesLocks = false }: { outlivesLocks?: boolean } = {},
): Promise<void> {
  const locks = gate.holding.flatMap(({ execution }) => execution.usageLocks ?? []);
  let waitedForFixer = false;
  // Fixers take the project's locks before the machine's, and the same order here rules out a deadlock.
  for (const among of new Set([store, ...locks.map((lock) => lock.store)])) {
    const names = locks.filter((lock) => lock.store === among).map(({ name }) => name);
    const waited = await share(session, among, names, outlivesLocks);
    waitedForFixer ||= waited && among === store;
  }
  await copies.confirm();
  for (const { name, message } of waitedForFixer ? await gate.drift() : [])
    gate.revoke(name, no(`${message}\nIt held until another run's fixer ran.`));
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
