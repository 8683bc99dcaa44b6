import type { TestStatus } from '../../model/results.js';
import type { PlannedTest } from '../../model/tests.js';
import { passes } from '../../model/verdict.js';
import { claimsAnything } from '../claims.js';

export interface UntriggeredSide {
  side: PlannedTest;
  status: 'blocked' | 'failed';
  message: string;
}

/** Knows which side scenarios still wait for an event, and which bases may yet trigger it. */
export class EventTracker {
  private readonly sides = new Map<string, PlannedTest[]>();
  private readonly bases = new Map<string, Set<PlannedTest>>();
  private readonly failedBases = new Map<string, string>();
  private readonly waiting = new Set<PlannedTest>();

  get waitingCount(): number {
    return this.waiting.size;
  }

  add(tests: PlannedTest[]): void {
    for (const test of tests) {
      for (const event of test.triggers)
        this.bases.set(event, (this.bases.get(event) ?? new Set()).add(test));
      for (const event of test.on) this.sides.set(event, [...(this.sides.get(event) ?? []), test]);
      if (test.on.length > 0) this.waiting.add(test);
    }
  }

  /** Every side that the test can set off, directly or through other sides. */
  sidesOf(test: PlannedTest): PlannedTest[] {
    const reached = new Set([test]);
    for (const { triggers } of reached) {
      for (const side of triggers.flatMap((event) => this.sides.get(event) ?? []))
        reached.add(side);
    }
    return [...reached].slice(1);
  }

  /** Sides that lock, lease or keep an order take turns, and so run on their base's worker. */
  mustTakeTurns(side: PlannedTest): boolean {
    const constrained = (test: PlannedTest): boolean =>
      claimsAnything(test) || test.exclusive || test.serial !== undefined;
    return [side, ...this.sidesOf(side)].some(constrained);
  }

  /** The sides that run now. A side runs once, so a later trigger gets none. */
  fire(event: string): PlannedTest[] {
    return (this.sides.get(event) ?? []).filter((side) => this.waiting.delete(side));
  }

  /** Takes note of a test's end, and returns the sides that nothing can trigger any more. */
  settle(test: PlannedTest, status: TestStatus): UntriggeredSide[] {
    this.waiting.delete(test);
    for (const event of test.triggers) {
      this.bases.get(event)?.delete(test);
      if (!passes({ status })) this.failedBases.set(event, test.id);
    }
    const hopeless = (side: PlannedTest): boolean =>
      side.on.every((event) => !this.bases.get(event)?.size);
    return test.triggers
      .flatMap((event) => this.sides.get(event) ?? [])
      .filter((side) => hopeless(side) && this.waiting.delete(side))
      .map((side) => this.untriggered(side, test));
  }

  private untriggered(side: PlannedTest, lastBase: PlannedTest): UntriggeredSide {
    const [base] = side.on.flatMap((event) => this.failedBases.get(event) ?? []);
    const events = side.on.join(' or ');
    return base
      ? {
          side,
          status: 'blocked',
          message: `blocked by ${base}, which did not get as far as ${events}`,
        }
      : {
          side,
          status: 'failed',
          message: `${events} was never triggered: ${lastBase.id} ended without calling trigger()`,
        };
  }
}
