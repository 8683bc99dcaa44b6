import type { Batch, PlannedTest } from '../../model/tests.js';
import { memberIdsOf, personasOf, type Leased } from '../claims.js';
import { unstarted, type Placement, type TestReport } from '../outcomes.js';
import type { SuiteTracker } from '../tracker.js';
import type { EventTracker } from './event-tracker.js';
import type { Slot } from './worker-slots.js';
import type { BatchRequest } from './worker.js';

/** What a test inherits from its job and, if it is a side scenario, from its base. */
export interface BatchContext {
  leased: Leased;
  personas: BatchRequest['personas'];
  event?: BatchRequest['event'];
  /** Its sides stay on its worker: nothing may run beside it, or no other worker has its data. */
  keepsSides: boolean;
  signal: AbortSignal;
}

/** A side scenario that any worker may take. */
export interface TriggeredSide {
  side: PlannedTest;
  context: BatchContext;
  done(): void;
}

export interface ExecutorHooks {
  events: EventTracker;
  tracker: SuiteTracker;
  onStart(test: PlannedTest): void;
  onReport(test: PlannedTest, report: TestReport, placement?: Placement): void;
  onChange(): void;
}

/** Runs batches on workers, and the side scenarios that their tests trigger. */
export class Executor {
  readonly triggered: TriggeredSide[] = [];
  readonly runningIds = new Set<string>();

  constructor(private readonly hooks: ExecutorHooks) {}

  async run(slot: Slot, tests: Batch, context: BatchContext): Promise<void> {
    const { worker } = slot;
    const [first] = tests;
    if (!worker || !first) return;
    const personas = { ...context.personas, ...personasOf(first, context.leased) };
    const triggers: Promise<void>[] = [];
    const trigger = (name: string, payload: unknown): Promise<void> => {
      const sides = this.runSides(slot, first, { ...context, personas, event: { name, payload } });
      triggers.push(sides);
      return sides;
    };
    const members = memberIdsOf(personas);
    const { hooks, runningIds } = this;
    let startMs = hooks.tracker.elapsedMs;
    for (const test of tests) {
      runningIds.add(test.id);
      hooks.onStart(test);
      hooks.tracker.started(test, slot.index);
    }
    const { event, signal } = context;
    const reports = await worker.run({ tests, personas, event, trigger, signal });
    // The base's leases must outlast its sides, which may still run elsewhere if its worker died.
    await Promise.all(triggers);
    for (const [index, test] of tests.entries()) {
      const report = reports[index] ?? unstarted('failed', 'the runner gave no result for it');
      runningIds.delete(test.id);
      hooks.onReport(test, report, { worker: slot.index, startMs, members });
      startMs += report.durationMs;
    }
  }

  async take(slot: Slot, entry: TriggeredSide): Promise<void> {
    try {
      await this.run(slot, [entry.side], entry.context);
    } finally {
      entry.done();
    }
  }

  /** The base's own worker works through the sides, so they run even when no other is free. */
  private async runSides(slot: Slot, base: PlannedTest, context: BatchContext): Promise<void> {
    const { events } = this.hooks;
    const finished: Promise<void>[] = [];
    const own = events.fire(context.event?.name ?? '').map((side) => {
      const entry: TriggeredSide = { side, context, done: () => {} };
      finished.push(new Promise((resolve) => (entry.done = resolve)));
      return entry;
    });
    const pinned = own.filter(({ side }) => context.keepsSides || events.mustTakeTurns(side));
    const shared = own.filter((entry) => !pinned.includes(entry));
    this.triggered.push(...shared);
    // Other workers wake only after this turn, so this one still gets the first side.
    this.hooks.onChange();
    for (const entry of [...pinned, ...shared]) {
      if (shared.includes(entry) && !this.withdraw(entry)) continue;
      if (slot.worker?.alive && !this.hooks.tracker.halted.aborted) {
        await this.take(slot, entry);
        continue;
      }
      if (!this.hooks.tracker.halted.aborted) {
        this.hooks.onReport(
          entry.side,
          unstarted('blocked', `blocked by ${base.id}, whose worker died`),
        );
      }
      entry.done();
    }
    await Promise.all(finished);
  }

  /** False if another worker has taken it. */
  private withdraw(entry: TriggeredSide): boolean {
    const index = this.triggered.indexOf(entry);
    return index >= 0 && this.triggered.splice(index, 1).length > 0;
  }
}
