import { hostname } from 'node:os';
import type { Claim, Store } from '../store/store.js';

/** Left in the store by a run whose fixer did not help, for those that waited for it. */
interface FailureNote {
  id: string;
  checkout: string;
  message: string;
}

export interface FixLockOptions {
  store: Store;
  /** The node's name for people, with that of its copy or member. */
  label: string;
  /** Absolute: this checkout. */
  root: string;
  /** The lock's name, by default made from the label. */
  name?: string;
  /** A pool's member is also leased, so that it is not fixed under a test that has it. */
  leases?: Claim['leases'];
  /** The lock that running suites share, and that the fixer needs for itself. */
  usage?: string;
  /** Whose failed fixer a run that waited for it does not repeat. By default, this checkout's. */
  heeds?: 'nobody' | 'checkout' | 'everybody';
}

/** What makes overlapping runs take turns at one fixer. */
export class FixLock {
  readonly store: Store;
  readonly claim: Claim;
  readonly usage?: string;
  private readonly name: string;
  private readonly checkout: string;
  /** The note that was there before this run began to wait. */
  private earlier?: Promise<string | undefined>;

  constructor(private readonly options: FixLockOptions) {
    const { label, leases } = options;
    this.store = options.store;
    this.usage = options.usage;
    this.name = options.name ?? `fix ${label}`;
    this.checkout = `${hostname()}:${options.root}`;
    this.claim = { purpose: `the fixer of ${label}`, locks: [this.name], leases };
  }

  /** A claim that is granted once no fixer is at work, and that keeps no other such claim waiting. */
  get afterFixer(): Claim {
    return { purpose: `the check of ${this.options.label}`, shares: [this.name] };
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
      const { heeds = 'checkout' } = this.options;
      const wouldRepeat = heeds === 'checkout' ? checkout === this.checkout : heeds === 'everybody';
      return { message, wouldRepeat };
    } catch {
      return undefined;
    }
  }
}
