import { endMarked } from './marks.js';
import { watchdog } from './watchdog.js';

/** Pids cannot wrap around in this time, so a brief child's daemons all have higher pids than it. */
const briefMs = 1000;

/**
 * Ends the daemons of children that run side by side, once the last of those children has ended:
 * until then one may be using what another started, as the batches of a suite share a build daemon.
 */
export class Daemons {
  private readonly running = new Set<string>();
  private ended: string[] = [];
  private first = { pid: 0, at: 0 };

  watch(mark: string, pid: number): void {
    if (this.running.size + this.ended.length === 0) this.first = { pid, at: performance.now() };
    this.running.add(mark);
    watchdog.guard(pid, mark);
  }

  /** Lets this child's daemons live on. */
  release(mark: string): void {
    if (this.running.delete(mark)) watchdog.release(mark);
  }

  /** To be called when any child of this kind ends, watched or not. */
  async childEnded(mark: string): Promise<void> {
    if (this.running.delete(mark)) this.ended.push(mark);
    if (this.running.size > 0) return;
    const marks = this.ended.splice(0);
    await endMarked(marks, performance.now() - this.first.at < briefMs ? this.first.pid : 0);
    watchdog.release(...marks);
  }
}

const byKind = new Map<string, Daemons>();

export function daemonsOf(kind: string): Daemons {
  const daemons = byKind.get(kind) ?? new Daemons();
  byKind.set(kind, daemons);
  return daemons;
}
