// Finds out whether the suite builds its own schema, and if not, which of the project's commands does.
import type { TestResult } from '../../model/results.js';
import { engines } from '../../nodes/database/engines/index.js';
import { countOf, resultOfTest } from './compare.js';
import type { Migrations } from './migrations.js';
import type { ProposedDatabase } from './proposal.js';
import type { Servers, Tuning } from './servers.js';
import type { TrialSoFar } from './trial-watch.js';
import { hasFailures, Untunable, type Trial, type TrialOrder } from './trials.js';

const mostMigrations = 6;
const slowFailuresMs = 20_000;

/** Runs a suite on private servers, amending them until that is of no more use. */
export class Settler {
  private found: Migrations = { commands: [] };
  private hasLooked = false;
  /** The likeliest command, where none may be tried. */
  private withheld?: string;
  private tried = 0;
  private hasSeeded = false;
  private hasRenamed = false;

  constructor(
    private readonly tuning: Tuning,
    private readonly servers: Servers,
  ) {}

  /** `orderOf` is asked for each run, since the proposal changes. `isWrong` judges a whole run. Once the schema is proven, `mayAmend` is false. */
  async settle(
    orderOf: () => TrialOrder,
    isWrong: (trial: Trial) => boolean = hasFailures,
    mayAmend: boolean = true,
  ): Promise<Trial> {
    const { trials, proposal } = this.tuning;
    let best: { trial: Trial; keys: ProposedDatabase['keys'][] } | undefined;
    for (;;) {
      await this.findMigrations();
      const trial = await trials.run({
        ...orderOf(),
        hasShownEnough: mayAmend ? this.isHopeless : undefined,
      });
      const wentWrong = trial.wasCutShort || isWrong(trial);
      if (await this.servers.learnFrom(trial, wentWrong)) {
        best = undefined;
        continue;
      }
      if (!wentWrong) return trial;
      if (!best || scoreOf(trial) > scoreOf(best.trial))
        best = { trial, keys: proposal.databases.map(({ keys }) => keys && { ...keys }) };
      if (mayAmend && trials.left > 4 && this.amend(trial)) continue;
      // What did not help is taken back.
      for (const [at, database] of proposal.databases.entries()) database.keys = best.keys[at];
      return best.trial.wasCutShort ? trials.run(orderOf()) : best.trial;
    }
  }

  private readonly isHopeless = (sofar: TrialSoFar): boolean => {
    if (this.servers.lacksDatabase(sofar)) return true;
    if (this.hasSeeded || !mostlyFail(sofar.tests)) return false;
    const lacksSchema = sofar.sightings.some(({ kind }) => kind === 'lacks');
    const hasDatabase = this.tuning.proposal.databases.some(({ keys }) => keys);
    return (lacksSchema && this.untried.length > 0) || (hasDatabase && !!this.found.seed);
  };

  /** Only a fence keeps a script that nobody has chosen from the server that it was written for. */
  private async findMigrations(): Promise<void> {
    const { hints, ownServers, proposal } = this.tuning;
    if (this.hasLooked || proposal.databases.length === 0) return;
    this.hasLooked = true;
    if (await ownServers.hasFence()) this.found = hints.migrations;
    else this.withheld = hints.migrations.commands[0];
  }

  private get untried(): string[] {
    return this.found.commands.slice(this.tried, mostMigrations);
  }

  private amend({ sightings, result, tests }: Trial): boolean {
    const { proposal } = this.tuning;
    const own = proposal.databases.filter(({ engine }) => engine && engine !== 'redis');
    const lacks = sightings.filter(({ kind }) => kind === 'lacks');
    // A client that was handed the copy's true address is seen there.
    const { name, keys, engine } =
      own.find(({ address }) => lacks.some((one) => one.address === address)) ??
      own.find(({ engine }) => engine && engines[engine].variable) ??
      own[0] ??
      {};
    if (!keys) return false;
    const hasNoCopy = result.assurances.some(
      (one) => one.name === name && /unmet|error/.test(one.status),
    );
    if (hasNoCopy && !keys.migrate) return false;
    const { database } = lacks.find((one) => one.database) ?? {};
    // The first client may have signed in to another database than the one that the tests expect to find.
    if (database && !hasNoCopy && !this.hasRenamed && keys.replaces?.includes('://')) {
      keys.replaces = keys.replaces.replace(
        /(:\d+)(\/[^/?@]*)?(?=\?|$)/,
        (_, port: string) => `${port}/${encodeURIComponent(database)}`,
      );
      return (this.hasRenamed = true);
    }
    if (this.withheld && lacks.length > 0)
      throw new Untunable(
        `The tests need a schema. This machine has no fence to keep a script from other servers, so none was tried. If it is the right one, add this to "databases", and tune again: ${JSON.stringify({ [name ?? '']: { ...keys, migrate: this.withheld } })}`,
      );
    if (this.hasSeeded) return false;
    if ((hasNoCopy || lacks.length > 0) && this.untried.length > 0) {
      keys.migrate = this.found.commands[this.tried++];
      return true;
    }
    if (
      !hasNoCopy &&
      !keys.migrate &&
      !keys.provides &&
      countOf(tests, 'passed') === 0 &&
      engine !== 'mongodb'
    ) {
      // The tests may do better with the URL that they have than with the copy's.
      keys.provides = {};
      return true;
    }
    const { seed } = this.found;
    if (!seed || hasNoCopy) return false;
    keys.migrate = [keys.migrate ?? [], seed]
      .flat()
      .map((one) => (one.startsWith('cd ') ? `(${one})` : one))
      .join(' && ');
    return (this.hasSeeded = true);
  }
}

/** By number, or by time: a browser's test that lacks its data fails only at its time-out. */
function mostlyFail(tests: TestResult[]): boolean {
  const timeOf = (result: string): number =>
    tests.reduce((sum, test) => sum + (resultOfTest(test) === result ? test.durationMs : 0), 0);
  return (
    countOf(tests, 'failed') > Math.max(2, countOf(tests, 'passed')) ||
    timeOf('failed') > Math.max(slowFailuresMs, timeOf('passed'))
  );
}

/** A whole run says more than one that was cut short with as many passes. */
function scoreOf({ tests, wasCutShort }: Trial): number {
  return countOf(tests, 'passed') - (wasCutShort ? 0.5 : 0);
}
