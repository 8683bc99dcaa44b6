export const noteLifeMs = 3_600_000;

/**
 * Where runs keep their records for each other to read: a folder, or Redis. A read must
 * see every write that finished before it began. Errors are `system` Failures.
 */
export interface Backend {
  /** How long its errors are tolerated before a waiter gives up. */
  patienceMs: number;
  /** The records of the other runs, but for those that have expired. */
  read(): Promise<string[]>;
  /** Writes or renews this run's record. Returns the one it replaced, if that was still there. */
  write(record: string): Promise<string | undefined>;
  erase(): Promise<void>;
  /** `key` is fit for a file name. The note may go after `noteLifeMs`. */
  writeNote(key: string, text: string): Promise<void>;
  readNote(key: string): Promise<string | undefined>;
  close(): void;
}
