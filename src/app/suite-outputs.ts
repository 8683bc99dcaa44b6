import type { Emit, RunEvent } from '../model/events.js';

/** The characters of a suite's output that wait in memory. Its logs have the rest. */
const mostHeld = 2 ** 25;

/** Keeps each suite's output together while several run at once: all but one are held back. */
export class SuiteOutputs {
  private readonly held = new Map<string, { events: RunEvent[]; size: number }>();

  constructor(private readonly emit: Emit) {}

  emitOf(suite: string): Emit {
    return (event) => {
      const held = this.held.get(suite);
      if (!held) return this.emit(event);
      const isPrinted = event.type === 'runner-output' || event.type === 'output';
      if (!isPrinted || (held.size += event.text.length) <= mostHeld) held.events.push(event);
    };
  }

  hold(suite: string): void {
    if (!this.held.has(suite)) this.held.set(suite, { events: [], size: 0 });
  }

  /** Passes on what was held, and from now on each event as it comes. */
  release(suite: string): void {
    const { events = [], size = 0 } = this.held.get(suite) ?? {};
    this.held.delete(suite);
    for (const event of events) this.emit(event);
    const text = `${suite} printed too much to show after the suites beside it. The rest is in .assure/logs.`;
    if (size > mostHeld) this.emit({ type: 'notice', level: 'info', text });
  }

  releaseAll(): void {
    for (const suite of this.held.keys()) this.release(suite);
  }
}
