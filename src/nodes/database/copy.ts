// What a database's execution needs of the two ways to make copies: on a server of the user's, or on its own.
import type { UsageLock } from '../../gate/execution.js';
import type { Answer } from '../../model/answer.js';
import type { Database, Variables } from '../../model/definitions.js';
import type { BaseExecution } from '../base-execution.js';
import type { Migration } from './migration.js';
import type { DataAccess } from './undo/access.js';

/** What all of a run's copies of one entry share. */
export interface CopySource {
  readonly migration: Migration;
  copyFor(execution: BaseExecution<Database>): DatabaseCopy;
  close?(): void;
}

export interface DatabaseCopy {
  /** What the entry provides, once the copy is found. */
  readonly variables: Variables;
  /** Where a person can look at its data. It has no secret. */
  readonly shownAddress?: string;
  /** What to do about a trouble that its server has had, which may be why tests failed. */
  readonly advice?: string;
  readonly usageLocks?: UsageLock[];
  /** Tells this copy from any other that is or was made. Empty until it is found. */
  readonly id: string;
  /** Likewise for its template, once this run has made the copy. */
  readonly templateId: string;
  /** For putting its data back in place. It connects to whichever copy this run has then. */
  openData(): DataAccess;
  /** Finds the copy that this run has, or else an up-to-date one of an earlier run. */
  find(options: { mayFix: boolean }): Promise<Answer>;
  /** Makes it from the template, which is migrated first if need be. One that was found keeps its address. */
  make(timeoutMs: number): Promise<Answer>;
  /** What went wrong, and what to do about it. */
  explain(error: unknown): string;
}

export const noCopy = 'there is no up-to-date copy of it';
export const madeFromTemplate = 'copied the template';
