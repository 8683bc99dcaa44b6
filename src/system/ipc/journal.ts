// Messages that must outlive their sender, and need not arrive at once. A line in a file costs a
// tenth of a message through a channel, and wakes nobody.
import { closeSync, constants, openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import { StringDecoder } from 'node:string_decoder';
import { scratchPath } from '../files/scratch.js';

// Taken now: a suite may patch `fs`.
const [open, write] = [openSync, writeSync];
/** A file that it made itself would not be the one that is read. */
const appendOnly = constants.O_WRONLY | constants.O_APPEND;

export class JournalWriter<Entry> {
  private fd?: number;
  private isBroken = false;

  constructor(private readonly path: string) {}

  /** False if it is not in the file whole, and then no later one will be. */
  append(entry: Entry): boolean {
    if (this.isBroken) return false;
    try {
      const line = `${JSON.stringify(entry)}\n`;
      this.isBroken =
        write((this.fd ??= open(this.path, appendOnly)), line) < Buffer.byteLength(line);
    } catch {
      this.isBroken = true;
    }
    return !this.isBroken;
  }
}

export class JournalReader<Entry> {
  readonly path = scratchPath('journal');
  private readonly fd = openSync(this.path, 'w+');
  private readonly buffer = Buffer.allocUnsafe(65_536);
  private readonly decoder = new StringDecoder();
  private unfinished = '';

  /** The whole entries that have come since the last call. */
  read(): Entry[] {
    let text = this.unfinished;
    for (let size; (size = readSync(this.fd, this.buffer)) > 0;)
      text += this.decoder.write(this.buffer.subarray(0, size));
    const lines = text.split('\n');
    this.unfinished = lines.pop() ?? '';
    return lines.map((line) => JSON.parse(line) as Entry);
  }

  close(): void {
    closeSync(this.fd);
    try {
      unlinkSync(this.path);
    } catch {
      // It goes with its folder, at the end of the run.
    }
  }
}
