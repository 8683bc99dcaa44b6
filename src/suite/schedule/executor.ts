import type { Member } from '../../model/definitions.js';
import type { PlannedTest } from '../../model/tests.js';
import type { BatchRequest, TestReport } from '../runner.js';
import type { Slot } from './worker-slots.js';
import type { EventTracker } from './event-tracker.js';
import { unstarted, type Circumstances } from '../outcomes.js';
import { leaseKey } from './job.js';

/** What a test inherits from the unit, and the base, under which it runs. */
export interface Setting {
  seats: ReadonlyMap<string, Member>;
  personas: BatchRequest['personas'];
  event?: BatchRequest['event'];
  /** Nothing may run beside it, so its sides stay on its worker. */
  alone: boolean;
  signal: AbortSignal;
}

/** A side scenario that any worker may take. */
export interface Offer {
  side: PlannedTest;
  setting: Setting;
  done(): void;
}

export interface ShiftHooks {
  board: EventTracker;
  isHalted(): boolean;
  /** Milliseconds since the suite started. */
  now(): number;
  onStart(test: PlannedTest, slot: Slot): void;
  onReport(test: PlannedTest, report: TestReport, circumstances?: Circumstances): void;
  onChange(): void;
}

/** Runs jobs on workers, and the side scenarios that those jobs trigger. */
export class Shifts {
  readonly offers: Offer[] = [];
  readonly runningIds = new Set<string>();

  constructor(private readonly hooks: ShiftHooks) {}

  async run(slot: Slot, tests: PlannedTest[], setting: Setting): Promise<void> {
    const { worker } = slot;
    const [first] = tests;
    if (!worker || !first) return;
    const leased = Object.fromEntries(
      first.uses.flatMap((use) => {
        const member = setting.seats.get(leaseKey(use));
        return member ? [[use.role, member]] : [];
      }),
    );
    const personas = { ...setting.personas, ...leased };
    const triggers: Promise<void>[] = [];
    const trigger = (name: string, payload: unknown): Promise<void> => {
      const sides = this.runSides(slot, first, { ...setting, personas, event: { name, payload } });
      triggers.push(sides);
      return sides;
    };
    let startMs = this.hooks.now();
    for (const test of tests) {
      this.runningIds.add(test.id);
      this.hooks.onStart(test, slot);
    }
    const reports = await worker.run({
      tests,
      personas,
      event: setting.event,
      trigger,
      signal: setting.signal,
    });
    // If the base died, sides on other workers still lean on its leases.
    await Promise.all(triggers);
    const ids = Object.entries(personas).map(([role, { id }]): [string, string] => [role, id]);
    const members = ids.length > 0 ? Object.fromEntries(ids) : undefined;
    for (const [index, test] of tests.entries()) {
      const report = reports[index] ?? unstarted('failed', 'the runner gave no result for it');
      this.runningIds.delete(test.id);
      this.hooks.onReport(test, report, { worker: slot.index, startMs, members });
      startMs += report.durationMs;
    }
  }

  async take(slot: Slot, offer: Offer): Promise<void> {
    try {
      await this.run(slot, [offer.side], offer.setting);
    } finally {
      offer.done();
    }
  }

  /** The base's own worker works through the sides, so they run even when no other is free. */
  private async runSides(slot: Slot, base: PlannedTest, setting: Setting): Promise<void> {
    const { board } = this.hooks;
    const finished: Promise<void>[] = [];
    const own = board.fire(setting.event?.name ?? '').map((side) => {
      const offer: Offer = { side, setting, done: () => {} };
      finished.push(new Promise((resolve) => (offer.done = resolve)));
      return offer;
    });
    const pinned = own.filter(({ side }) => setting.alone || board.mustTakeTurns(side));
    const shared = own.filter((offer) => !pinned.includes(offer));
    this.offers.push(...shared);
    // The first is taken below, before any other worker wakes.
    this.hooks.onChange();
    for (const offer of [...pinned, ...shared]) {
      if (shared.includes(offer) && !this.withdraw(offer)) continue;
      if (slot.worker?.alive && !this.hooks.isHalted()) {
        await this.take(slot, offer);
        continue;
      }
      if (!this.hooks.isHalted()) {
        this.hooks.onReport(
          offer.side,
          unstarted('blocked', `blocked by ${base.id}, whose worker died`),
        );
      }
      offer.done();
    }
    await Promise.all(finished);
  }

  /** False if another worker has taken it. */
  private withdraw(offer: Offer): boolean {
    const index = this.offers.indexOf(offer);
    return index >= 0 && this.offers.splice(index, 1).length > 0;
  }
}
