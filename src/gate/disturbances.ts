/** Fixes can undo each other. This knows which fixers have run since each assurance was last checked. */
export class Disturbances {
  private readonly fixers: string[] = [];
  private readonly fixersSeen = new Map<string, number>();

  fixerRan(name: string): void {
    this.fixers.push(name);
  }

  checked(name: string): void {
    this.fixersSeen.set(name, this.fixers.length);
  }

  /** Empty for one that was never checked. */
  since(name: string): string[] {
    return this.fixers.slice(this.fixersSeen.get(name) ?? Infinity);
  }
}
