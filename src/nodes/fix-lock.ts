import { hostname } from 'node:os';
import type { Assurance } from '../model/definitions.js';
import { copyName } from '../model/words.js';
import type { Claim, Store } from '../store/store.js';
import type { GateContext } from './context.js';

/** Left in the store by a run whose fixer did not help, for those that waited for it. */
interface FailureNote {
  id: string;
  checkout: string;
  message: string;
}

/** What makes overlapping runs take turns at one fixer. */
export class FixLock {
  readonly store: Store;
  /** A member is also leased, so that it is not fixed under a test that has it. */
  readonly claim: Claim;
  private readonly name: string;
  private readonly checkout: string;
  /** The note that was there before this run began to wait. */
  private earlier?: Promise<string | undefined>;

  constructor(
    private readonly assurance: Assurance,
    context: GateContext,
    member?: string,
  ) {
    const { fix, ports } = assurance;
    const name = copyName(assurance.name, context.worker);
    const { root } = context.workspace;
    const label = member === undefined ? name : `${name}.${member}`;
    // A service is this machine's, whatever the environment. With ports of its own, it is this checkout's.
    const isService = fix?.kind === 'start';
    this.store = isService ? context.machineStore : context.store;
    this.name = isService ? `start ${ports ? root : context.project} ${name}` : `fix ${label}`;
    this.checkout = `${hostname()}:${root}`;
    const leases = member === undefined ? [] : [{ pool: name, count: 1, from: [member] }];
    this.claim = { purpose: `the fixer of ${label}`, locks: [this.name], leases };
  }

  /** A claim that is granted once no fixer is at work, and that keeps no other such claim waiting. */
  get afterFixer(): Claim {
    return { purpose: `the check of ${this.assurance.name}`, shares: [this.name] };
  }

  isHeld(): Promise<boolean> {
    return this.store.isLocked(this.name);
  }

  /** Call it before any wait for the lock. */
  async beginWait(): Promise<void> {
    await (this.earlier ??= this.store.readNote(this.name));
  }

  noteFailure(message: string): Promise<void> {
    const note: FailureNote = {
      id: `${process.pid} ${Date.now()}`,
      checkout: this.checkout,
      message,
    };
    return this.store.leaveNote(this.name, JSON.stringify(note));
  }

  /** How another run's fixer failed while this run waited. `wouldRepeat` if ours would do the very same. */
  async failureMeanwhile(): Promise<{ message: string; wouldRepeat: boolean } | undefined> {
    const text = this.earlier && (await this.store.readNote(this.name));
    if (text === undefined || text === (await this.earlier)) return undefined;
    try {
      const { checkout, message } = JSON.parse(text) as FailureNote;
      const { shared, pool } = this.assurance;
      return {
        message,
        wouldRepeat: checkout === this.checkout || shared === true || pool !== undefined,
      };
    } catch {
      return undefined;
    }
  }
}

/**
 * The lock that running suites share, and that the fixer needs for itself. Undefined if the fixer
 * disturbs no suite: a copy is one run's, a member is leased, and a service has a lock of its own.
 */
export function usageLockOf(
  { name, fix, disruptive, perWorker, pool, ports }: Assurance,
  { workspace }: Pick<GateContext, 'workspace'>,
): string | undefined {
  if (disruptive !== undefined) return disruptive ? `rely ${name}` : undefined;
  if (!fix || fix.kind === 'start' || perWorker || pool) return undefined;
  return ports ? `rely ${workspace.root} ${name}` : `rely ${name}`;
}
