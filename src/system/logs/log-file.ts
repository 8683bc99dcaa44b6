import { closeSync, fstatSync, openSync, renameSync, writeFileSync } from 'node:fs';

const rotateAtBytes = 16 * 2 ** 20;

/** Appends to a file, and moves it to `FILE.1` when it is large, so a flood cannot fill the disk. */
export class LogFile {
  private descriptor?: number;
  private size = 0;

  constructor(readonly path: string) {}

  append(text: string): void {
    if (this.size > rotateAtBytes) {
      this.close();
      renameSync(this.path, `${this.path}.1`);
    }
    if (this.descriptor === undefined) {
      this.descriptor = openSync(this.path, 'a', 0o600);
      this.size = fstatSync(this.descriptor).size;
    }
    writeFileSync(this.descriptor, text);
    this.size += text.length;
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
    this.size = 0;
  }
}
