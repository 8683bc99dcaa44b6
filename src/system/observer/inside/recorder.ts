import fs from 'node:fs';
import { recordFile, type RecordLine } from '../record.js';

// Kept now: these are wrapped later, and the service's own code may fake them.
const { closeSync, constants, openSync, unlinkSync, writeSync } = fs;
const { stringify } = JSON;

/** A server that touches a new path at every request must not fill its memory or the disk. */
const mostLines = 200_000;

/** Appends to the service's record at once, so that nothing is lost if the process is killed. */
export class Recorder {
  private readonly file: string;
  private readonly added = new Set<string>();
  private state: 'open' | 'failed' | 'removed' = 'open';
  private isBusy = false;

  constructor(folder: string) {
    this.file = recordFile(folder);
  }

  /** Runs the observer's own work, whose errors and use of files are none of the program's. */
  quietly(work: () => void): void {
    if (this.isBusy || this.state === 'removed') return;
    this.isBusy = true;
    try {
      work();
    } catch {
      // Such as an argument of the wrong type, which the real function is about to refuse.
    } finally {
      this.isBusy = false;
    }
  }

  /** True only the first time. */
  isNew(kind: string, subject: string): boolean {
    const { size } = this.added;
    if (size >= mostLines) this.giveUp();
    return size < mostLines && this.added.add(`${kind} ${subject}`).size > size;
  }

  add(line: RecordLine): void {
    if (this.state !== 'open') return this.giveUp();
    try {
      const bytes = Buffer.from(`${stringify(line)}\n`);
      // Not kept open, since a program may close a descriptor and use its number again. Not created
      // either: a record that was removed must stay lost.
      const descriptor = openSync(this.file, constants.O_WRONLY | constants.O_APPEND);
      try {
        if (writeSync(descriptor, bytes) < bytes.length) this.giveUp();
      } finally {
        closeSync(descriptor);
      }
    } catch {
      this.giveUp();
    }
  }

  /** A record with a gap must not pass for a whole one. Even a full disk lets it be removed. */
  private giveUp(): void {
    if (this.state === 'removed') return;
    try {
      unlinkSync(this.file);
      this.state = 'removed';
    } catch {
      this.state = 'failed';
    }
  }
}
