import type { PlannedTest } from '../../model/tests.js';
import type { Estimate } from '../estimate.js';
import type { Prospect } from './worker-pay.js';

/** How much of a suite's work is done, under way and left, as expected and as it turns out. */
export class Workload {
  private waitingMs = 0;
  private readonly waiting = new Map<PlannedTest, number>();
  private readonly running = new Map<PlannedTest, { expectedMs: number; since: number }>();
  private readonly finished = { expectedMs: 0, elapsedMs: 0 };

  constructor(private readonly estimate: Estimate) {}

  get now(): Pick<Prospect, 'waiting' | 'running' | 'finished'> {
    const running = [...this.running.values()].map(({ expectedMs, since }) => ({
      expectedMs,
      elapsedMs: performance.now() - since,
    }));
    const waiting = { tests: this.waiting.size, expectedMs: this.waitingMs };
    return { waiting, running, finished: this.finished };
  }

  add(test: PlannedTest): void {
    const expectedMs = this.estimate([test]);
    this.waiting.set(test, expectedMs);
    this.waitingMs += expectedMs;
  }

  start(test: PlannedTest): void {
    this.running.set(test, { expectedMs: this.withdraw(test), since: performance.now() });
  }

  /** Also for a test that never started. */
  end(test: PlannedTest): void {
    this.withdraw(test);
    const started = this.running.get(test);
    if (!started) return;
    this.running.delete(test);
    this.finished.expectedMs += started.expectedMs;
    this.finished.elapsedMs += performance.now() - started.since;
  }

  private withdraw(test: PlannedTest): number {
    const expectedMs = this.waiting.get(test) ?? 0;
    this.waiting.delete(test);
    this.waitingMs -= expectedMs;
    return expectedMs;
  }
}
