// Messages that must outlive their sender, and need not arrive at once. A line in a file costs a
// tenth of a message through a channel, and wakes nobody.
import { closeSync, constants, openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import { StringDecoder } from 'node:string_decoder';
import { scratchPath } from '../files/scratch.js';

// Taken now: a suite may patch `fs`.
const [open, read, write] = [openSync, readSync, writeSync];
/** A file that the writer made itself would not be the one that is read. */
const appendToExisting = constants.O_RDWR | constants.O_APPEND;

/** Voids the line that it starts. Both ends append, so the file decides which of them came first. */
const refusal = '!';

export class JournalWriter<Entry> {
  private fd?: number;
  private position = 0;
  private isBroken = false;

  constructor(private readonly path: string) {}

  /** False if the reader will not get it: it was refused, or the file can no longer be written. */
  append(entry: Entry): boolean {
    if (this.isBroken) return false;
    try {
      const fd = (this.fd ??= open(this.path, appendToExisting));
      const line = Buffer.from(`${JSON.stringify(entry)}\n`);
      write(fd, line);
      const start = this.position;
      let found: Buffer;
      while ((found = this.peek(fd, line.length))[0] === refusal.charCodeAt(0)) this.position++;
      const isRefused = this.position > start;
      this.position += line.length;
      // As when the disk is full, or the user's code has closed the file and opened another.
      this.isBroken = !found.equals(line);
      return !this.isBroken && !isRefused;
    } catch {
      this.isBroken = true;
      return false;
    }
  }

  private peek(fd: number, length: number): Buffer {
    const bytes = Buffer.allocUnsafe(length);
    return bytes.subarray(0, read(fd, bytes, 0, length, this.position));
  }
}

export class JournalReader<Entry> {
  readonly path = scratchPath('journal');
  private readonly fd = openSync(this.path, 'a+');
  private readonly buffer = Buffer.allocUnsafe(65_536);
  private readonly decoder = new StringDecoder();
  private position = 0;
  private unfinished = '';

  /** The whole entries that have come since the last call. */
  read(): Entry[] {
    const { fd, buffer } = this;
    let text = this.unfinished;
    for (let size; (size = readSync(fd, buffer, 0, buffer.length, this.position)) > 0;) {
      this.position += size;
      text += this.decoder.write(buffer.subarray(0, size));
    }
    const lines = text.split('\n');
    this.unfinished = lines.pop() ?? '';
    return lines
      .filter((line) => !line.startsWith(refusal))
      .map((line) => JSON.parse(line) as Entry);
  }

  /** Makes the writer's next `append` fail. Earlier entries can still be read. False if it could not. */
  refuseNext(): boolean {
    try {
      return writeSync(this.fd, refusal) > 0;
    } catch {
      return false;
    }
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
