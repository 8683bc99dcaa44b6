// Runs a suite on shards, and mends what makes its results differ from the serial run's.
import { isService } from '../../model/definitions.js';
import { count } from '../../model/words.js';
import { CauseFinder, describeCause, type Cause } from './causes.js';
import { differences, resultOfTest, type TestDifference } from './compare.js';
import { changesFor, isSandboxed, neededBy } from './proposal.js';
import type { Tuning } from './servers.js';
import type { Settler } from './settle.js';
import type { Trial, TrialOrder } from './trials.js';

/** A time counts as faster below this share of another, and as no slower below the second. */
export const [faster, noSlower] = [0.9, 1.05];

export class Matcher {
  readonly causes: Cause[] = [];
  last: Trial;
  private readonly finder: CauseFinder;
  /** The ids of tests that have both results in serial runs, and so prove nothing. */
  private readonly flaky = new Set<string>();
  /** How many runs on shards had the same results, since the proposal was last mended. */
  private agreed = 0;
  /** For each run that agreed: how many remedies had been made by then. */
  private readonly mendedAt = new Map<Trial, number>();
  private remedies = 0;
  private hasTriedReset = false;
  /** The last remedy was not `together`, which is the one of last resort. */
  private hasRemedyLeft = false;

  constructor(
    private readonly tuning: Tuning,
    private readonly settler: Settler,
    private readonly serial: Trial,
  ) {
    this.finder = new CauseFinder(tuning, serial);
    this.last = serial;
  }

  /** One run may agree by luck, and only a second meets what the first has left behind. */
  isConfirmed(trial: Trial): boolean {
    return this.agreed >= 2 && this.mendedAt.get(trial) === this.remedies;
  }

  /** A run with the serial run's results, once what differed is mended. Undefined if that cannot be done. */
  async same(shards: number, expectedMs: number): Promise<Trial | undefined> {
    const { proposal, suite, defined, remark, trials } = this.tuning;
    const orderOf = (): TrialOrder => ({
      ...labelOf(shards, this.tuning),
      changes: changesFor({ ...proposal, keys: { ...proposal.keys, shards } }, suite, defined),
      expectedMs,
    });
    const isWrong = (trial: Trial): boolean =>
      this.differences(trial).length > 0 || this.hasNewErrors(trial);
    let trial: Trial | undefined;
    while (trial || trials.left > 0) {
      trial ??= await this.settler.settle(
        orderOf,
        isWrong,
        this.serial.isOwn && this.mendedAt.size + this.causes.length === 0,
      );
      this.last = trial;
      const all = this.differences(trial);
      if (all.length === 0 && !this.hasNewErrors(trial)) {
        this.agreed++;
        this.mendedAt.set(trial, this.remedies);
        return trial;
      }
      const hasRun = trial.tests.some(({ attempts }) => attempts > 0);
      const first =
        all.find(({ serial, tried }) => [serial?.status, tried?.status].includes('failed')) ??
        all[0];
      if (!first || !hasRun) {
        remark(`The run on ${count(shards, 'shard')} failed: ${trial.errors[0] ?? 'no test ran.'}`);
        return undefined;
      }
      // One shard is tried last, and has no other order or neighbour to blame.
      if (shards === 1 && this.causes.length > 0) return undefined;
      // The first run on shards may have been slowed by cold caches.
      if (this.remedies > 0 && !this.mayGain(trial, all)) {
        for (const cause of this.causes) remark(describeCause(cause));
        remark(
          `"${first.name}" (${first.file}) differed too. Its cause was not looked for, since ${count(shards, 'shard')} were no quicker even without it.`,
        );
        return undefined;
      }
      const latest = this.causes.at(-1);
      // The last remedy has not helped, so the next one for that cause is due.
      const isKnown =
        latest?.test.file === first.file &&
        latest.test.name === first.name &&
        latest.kind !== 'needs';
      const cause: Cause =
        isKnown && this.hasRemedyLeft ? latest : await this.finder.find(first, trial);
      this.causes.push(cause);
      if (cause.kind === 'flaky' && first.serial?.status === 'failed') {
        remark(`${describeCause(cause)} It was left out of the comparison.`);
        // A hook that fails takes the tests behind it along.
        for (const { file, serial, tried } of all)
          if (file === first.file && resultOfTest(serial) !== 'passed')
            this.flaky.add((serial ?? tried)?.id ?? '');
        continue;
      }
      [trial, this.agreed] = [undefined, 0];
      this.remedies++;
      if (!this.mend(cause)) {
        remark(
          describeCause(cause) +
            (all.length > 1 ? ` ${count(all.length - 1, 'other test')} differed too.` : ''),
        );
        return undefined;
      }
    }
    remark('The runs did not suffice to mend all that differed.');
    return undefined;
  }

  differences({ tests }: Trial): TestDifference[] {
    return differences(this.serial.tests, tests).filter(
      ({ serial, tried }) => !this.flaky.has((serial ?? tried)?.id ?? ''),
    );
  }

  /** Whether the run would have been faster if the tests that differ had taken no time. */
  private mayGain({ ms, shards }: Trial, all: TestDifference[]): boolean {
    const lostMs = all.reduce((sum, { tried }) => sum + (tried?.durationMs ?? 0), 0);
    return ms - lostMs / shards <= this.serial.ms * faster;
  }

  private hasNewErrors({ errors }: Trial): boolean {
    return errors.length > 0 && this.serial.errors.length === 0;
  }

  /** Amends the proposal, with the remedy that costs the least time first. False if none is left. */
  private mend(cause: Cause): boolean {
    const { proposal, suite, defined } = this.tuning;
    const { kind, test, others } = cause;
    const { keys, databases } = proposal;
    if (kind === 'private' && suite.sandbox === undefined && isSandboxed(proposal, suite)) {
      keys.sandbox = false;
      this.hasRemedyLeft = false;
      return true;
    }
    if (others.length === 0) return false;
    this.hasRemedyLeft = true;
    const resettable = databases.flatMap((one) => (one.keys && !one.keys.reset ? one.keys : []));
    const canReset =
      !neededBy(suite, defined).some(
        (one) => one.kind === 'assurance' && isService(one) && !one.stateless,
      ) && 'runner' in (suite.config as object);
    const hasOrder = this.causes.some((one) => one.kind === 'needs');
    if (
      kind === 'broken' &&
      canReset &&
      resettable.length > 0 &&
      !hasOrder &&
      !this.hasTriedReset
    ) {
      for (const one of resettable) one.reset = 'file';
      return (this.hasTriedReset = true);
    }
    if (kind === 'shares' && (keys.sandbox ?? suite.sandbox) === undefined)
      return (keys.sandbox = true);
    this.hasRemedyLeft = false;
    // An undo after each file would take away what a later one needs.
    if (kind === 'needs') for (const one of databases) delete one.keys?.reset;
    const files = [...others.map(({ file }) => file), test.file];
    const { order } = this.finder;
    const places = files.map((file) => order.indexOf(file));
    // In the serial run, a file between the two has put things right.
    const kept =
      kind === 'broken' ? order.slice(Math.min(...places), Math.max(...places) + 1) : files;
    const lists = keys.together ?? suite.together ?? [];
    const globs = this.finder.globsOf(kept);
    const joined = lists.filter((list) => list.some((glob) => globs.includes(glob)));
    if (joined.some((list) => globs.every((glob) => list.includes(glob)))) return false;
    const all = new Set([...joined.flat(), ...globs]);
    const inOrder = this.finder.globsOf(order).filter((glob) => all.has(glob));
    keys.together = [
      ...lists.filter((list) => !joined.includes(list)),
      [...new Set([...inOrder, ...all])],
    ];
    return true;
  }
}

export function labelOf(
  shards: number,
  { proposal }: Tuning,
): Pick<TrialOrder, 'title' | 'servers'> {
  const servers = proposal.databases.map(({ title, name }) => title ?? name).join(' and ');
  const migrate = proposal.databases.find(({ keys }) => keys?.migrate)?.keys?.migrate;
  return {
    title: shards === 1 ? 'serial' : `on ${shards} shards`,
    servers: servers && `with a private ${servers}${migrate ? ` after \`${migrate}\`` : ''}`,
  };
}
