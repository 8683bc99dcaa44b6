/**
 * Where runs post their records for each other: all that a back end has to provide. A read must
 * see every write that finished before it began. Errors are `system` Failures.
 */
export interface Board {
  /** How long its errors are ridden out before a waiter gives up. */
  patienceMs: number;
  /** The records of the other runs, but for those that have expired. */
  read(): Promise<string[]>;
  /** Posts or renews this run's record. Returns the one it replaced, if that was still there. */
  write(record: string): Promise<string | undefined>;
  erase(): Promise<void>;
  close(): void;
}
