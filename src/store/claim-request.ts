import { randomUUID } from 'node:crypto';
import { formatDuration } from '../model/duration.js';
import { Failure } from '../model/failure.js';
import { firstFew } from '../model/words.js';
import type { OwnedClaim } from './turns.js';
import type { ClaimRecord } from './record.js';
import type { Claim, WaitOptions } from './store.js';

const mostNamed = 3;

/** This run's side of one claim: the caller who waits for it, and then holds it. */
export class ClaimRequest {
  readonly entry: ClaimRecord;
  readonly lost = new AbortController();
  /** Resolves when the claim is held; rejects when the wait is given up. */
  readonly granted: Promise<void>;
  state: 'waiting' | 'holding' | 'abandoned' = 'waiting';
  private readonly madeAt = performance.now();
  private settle!: (failure?: Error) => void;
  private waitsFor?: string;

  constructor(
    { purpose, locks = [], shares = [], leases = [] }: Claim,
    private readonly waitOptions: WaitOptions,
  ) {
    this.entry = { id: randomUUID(), ticket: 0, purpose, locks, shares, leases };
    this.granted = new Promise((resolve, reject) => {
      const interrupt = (): void => this.refuse(waitOptions.signal.reason as Error);
      waitOptions.signal.addEventListener('abort', interrupt);
      this.settle = (failure) => {
        if (this.state !== 'waiting') return;
        this.state = failure === undefined ? 'holding' : 'abandoned';
        waitOptions.signal.removeEventListener('abort', interrupt);
        if (failure === undefined) resolve();
        else reject(failure);
      };
    });
  }

  grant(): void {
    this.settle();
  }

  refuse(failure: Error): void {
    this.settle(failure);
  }

  refuseToWaitFor(parents: OwnedClaim[]): void {
    if (parents.length === 0 || !this.waitOptions.refusesParent) return;
    const message = `${this.entry.purpose} would wait for ever: this run was started by ${describeBlockers(parents)}.`;
    const hint = 'Take assure out of that command, or name only the assurances that it needs.';
    this.refuse(new Failure('usage', message, { hint }));
  }

  /** Tells the caller whom it waits for, or gives up if that has gone on for `waitMs`. */
  wait(whom: string, waitMs: number): void {
    if (this.state !== 'waiting') return;
    if (whom !== this.waitsFor) this.waitOptions.onWait((this.waitsFor = whom));
    if (performance.now() - this.madeAt < waitMs) return;
    const message = `${this.entry.purpose} gave up after ${formatDuration(waitMs)} of waiting for ${whom}`;
    const hint = 'Try again when that has finished, or raise locks.wait in the config.';
    this.refuse(new Failure('system', `${message} (locks.wait)`, { hint }));
  }

  lose(reason: string): void {
    if (this.state !== 'holding') return;
    const message = `${this.entry.purpose} lost its locks and leases, and was stopped: ${reason}`;
    const hint = 'Run it again. To ride out longer gaps, raise locks.expiry in the config.';
    this.lost.abort(new Failure('system', message, { hint }));
  }
}

/** Names those who hold what is wanted; failing that, those who are ahead in line for it. */
export function describeBlockers(blockers: OwnedClaim[]): string {
  const holders = blockers.filter(({ entry }) => entry.held);
  const names = (holders.length > 0 ? holders : blockers).map(
    ({ entry, owner }) =>
      `${entry.purpose} (${owner.user} on ${owner.host}, pid ${owner.pid}` +
      `${entry.held ? '' : ', ahead in line'})`,
  );
  return firstFew([...new Set(names)].sort(), mostNamed);
}
