/**
 * Node runs files at once, but reports them one after another, in the order in which they began.
 * Its results name only the place where a test is declared, which may be a helper.
 */
export class FileOrder {
  /** Those that have begun and may have more results, in order. */
  private readonly open: string[] = [];
  private readonly exited = new Set<string>();
  private readonly summedUp = new Set<string>();

  begin(file: string): void {
    this.open.push(file);
  }

  exit(file: string): void {
    this.exited.add(file);
  }

  /** Its tests have all been reported, though it may yet fail as a whole. */
  sumUp(file: string): void {
    this.summedUp.add(file);
  }

  /** The file that is being reported. Before 22.10, Node does not say where one ends. */
  get current(): string | undefined {
    const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);
    if (major < 22 || (major === 22 && minor < 10)) return undefined;
    return this.open.find((file) => !this.summedUp.has(file));
  }

  /** Takes out the files that can have no more results, now that one has come for `file`. */
  endBefore(file: string): string[] {
    const earlier = this.open.slice(0, Math.max(0, this.open.indexOf(file)));
    const running = earlier.findIndex((one) => !this.exited.has(one));
    return this.open.splice(0, running < 0 ? earlier.length : running);
  }
}
