import type { Outcome, PlannedTest, TestGroup } from '../../model/tests.js';
import { passes } from '../../model/verdict.js';
import { firstFew, compareText } from '../../model/words.js';
import { digest } from '../../system/files/digest.js';
import { groupTests } from '../groups.js';

/** A group as it travels: the ids of its tests, in batches. */
export type GroupIds = string[][];

/** What a round ended with. */
export interface RoundResults {
  outcomes: Outcome[];
  errors: MachineErrors[];
}

export interface MachineErrors {
  machine: string;
  errors: string[];
}

/** This machine's view of the tests that all machines must agree on. */
export class QueuePlan {
  readonly tests: PlannedTest[];
  readonly groups: GroupIds[];
  /** The same whatever the order and the batches. */
  readonly fingerprint: string;
  private readonly byId: Map<string, PlannedTest>;
  private readonly groupOf = new Map<string, PlannedTest[]>();

  constructor(groups: TestGroup[]) {
    this.tests = groups.flat(2);
    this.groups = groups.map(idsOf);
    this.byId = new Map(this.tests.map((test) => [test.id, test]));
    const names = this.tests.map(({ id, key }) => JSON.stringify([id, key]));
    this.fingerprint = digest(names.sort(compareText).join(), 32);
    for (const group of groupTests(this.tests)) {
      for (const { id } of group) this.groupOf.set(id, group);
    }
  }

  /** The part of a group that has to run so that the `open` tests get results. */
  groupFor(batches: GroupIds, open: string[]): TestGroup {
    const wanted = this.withWholeGroups(open);
    return batches
      .map((batch) => batch.flatMap((id) => (wanted.has(id) && this.byId.get(id)) || []))
      .filter((batch) => batch.length > 0);
  }

  /** A group that was cut short runs again from its start, and only its failures stand. */
  finalOf(group: TestGroup, outcomes: Outcome[]): Outcome[] {
    const ran = outcomes.filter(({ status }) => status !== 'not-run');
    const ranIds = new Set(ran.map(({ id }) => id));
    const ids = idsOf(group).flat();
    const cutShort = this.withWholeGroups(ids.filter((id) => !ranIds.has(id)));
    return ran.filter(({ id, status }) => status === 'failed' || !cutShort.has(id));
  }

  /**
   * The results that a rerun keeps. An error outside any test, such as a failed AfterAll, puts all
   * of its machine's results in doubt. If that leaves nothing to run, every test runs again: a red
   * run must not turn green by running nothing.
   */
  keptAfter({ outcomes, errors }: RoundResults): Outcome[] {
    const faulty = new Set<string | undefined>(errors.map(({ machine }) => machine));
    const good = outcomes.filter((outcome) => passes(outcome) && !faulty.has(outcome.machine));
    const goodIds = new Set(good.map(({ id }) => id));
    const again = this.withWholeGroups([...this.byId.keys()].filter((id) => !goodIds.has(id)));
    return again.size === 0 ? [] : good.filter(({ id }) => !again.has(id));
  }

  /** How this plan differs from the published one, in words. */
  differenceFrom(publishedIds: string[]): string {
    const published = new Set(publishedIds);
    const extra = [...this.byId.keys()].filter((id) => !published.has(id));
    const missing = publishedIds.filter((id) => !this.byId.has(id));
    const parts = [
      ...(extra.length > 0 ? [`only this machine has ${firstFew(extra)}`] : []),
      ...(missing.length > 0 ? [`this machine lacks ${firstFew(missing)}`] : []),
    ];
    return parts.join('; ') || 'its tests are in the same places, but have other names';
  }

  private withWholeGroups(ids: string[]): Set<string> {
    const groups = new Set(ids.map((id) => this.groupOf.get(id) ?? []));
    return new Set([...groups].flat().map(({ id }) => id));
  }
}

export function idsOf(group: TestGroup): GroupIds {
  return group.map((batch) => batch.map(({ id }) => id));
}
