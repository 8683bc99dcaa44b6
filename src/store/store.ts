import type { LockTimes, Variables } from '../model/definitions.js';

export interface StoreOptions {
  root: string;
  project: string;
  environment?: string;
  times: LockTimes;
  env: Variables;
  warn?: (text: string) => void;
}

/** What one holder wants. It gets all of it at once, or none. */
export interface Claim {
  /** Tells other runs who holds it: "scenario features/cart.feature:12". */
  purpose: string;
  /** Names that nobody else may hold in any way. */
  locks?: string[];
  /** Names that others may share too, but nobody may lock. */
  shares?: string[];
  /** Any `count` of the members `from`, each held by nobody else. One entry a pool. */
  leases?: { pool: string; count: number; from: string[] }[];
}

export interface Hold {
  /** The leased members' ids, by pool. */
  members: Record<string, string[]>;
  /** Aborted, with a Failure, when the hold could not be renewed in time. */
  lost: AbortSignal;
  /** Never rejects: a hold that cannot be released expires. */
  release(): Promise<void>;
}

export interface WaitOptions {
  /** Ends the wait; `acquire` rejects with its reason. */
  signal: AbortSignal;
  /** Called when the first try fails, and when the answer changes: whom it waits for, in words. */
  onWait(holders: string): void;
  /** Fails at once if a run that started this one holds it: that run is waiting for this one. */
  refusesParent?: boolean;
}

/** Locks and leases that overlapping runs of one project and environment share. */
export interface Store {
  /** First come, first served. Rejects with a `system` Failure at the deadline. */
  acquire(claim: Claim, waitOptions: WaitOptions): Promise<Hold>;
  /** Whether a run other than this one's parents holds this lock now. False if the store cannot say. */
  isLocked(name: string): Promise<boolean>;
  /** Leaves one line for other runs, in place of any under that key. It lasts an hour. An empty one is none. */
  leaveNote(key: string, text: string): Promise<void>;
  /** Like `leaveNote`, it never rejects: a lost note only means that a failed fixer is run again. */
  readNote(key: string): Promise<string | undefined>;
  /** Releases whatever is still held. Never rejects. */
  close(): Promise<void>;
}
