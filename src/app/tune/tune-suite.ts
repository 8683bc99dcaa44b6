// Tunes one suite: observes it, gets a serial run to compare with, and proves what is faster.
import { availableParallelism } from 'node:os';
import type { Suite } from '../../model/definitions.js';
import { count, firstFew } from '../../model/words.js';
import type { ConfigChange } from '../../project/config/edit.js';
import { isLocal, partsOf } from '../../system/routing/addresses.js';
import type { Sighting } from '../../system/routing/survey.js';
import { describeCause, type Cause } from './causes.js';
import { countOf, differences } from './compare.js';
import { Hints } from './hints.js';
import { labelOf, Matcher } from './match.js';
import { OwnServers } from './own-servers.js';
import type { Defined, TunedProject } from './project.js';
import { changesFor, type Proposal } from './proposal.js';
import { Prover } from './prove.js';
import { addressesOf, Servers, type Tuning } from './servers.js';
import { Settler } from './settle.js';
import { hasFailures, Trials, Untunable, type Trial, type TuneListener } from './trials.js';
import { watchWrites } from './written-files.js';

export interface TunedSuite {
  name: string;
  /** `untested`: no run had a passing test to compare. */
  status: 'tuned' | 'unchanged' | 'untested';
  runs: number;
  /** The serial run. `on` is `private` if the servers that the tests ask for were not running. */
  before?: { durationMs: number; on: 'own' | 'private'; passed: number; failed: number };
  after?: { durationMs: number; shards: number };
  observed: { listens: string[]; connects: string[]; writes: string[] };
  /** Why tests differed on the way, whether or not that was mended. */
  causes: Cause[];
  /** Sentences, like `leftAlone`. */
  changed: string[];
  leftAlone: string[];
}

/** Adds the changes that it proves to the project's. */
export async function tuneSuite(
  suite: Suite,
  defined: Defined,
  project: TunedProject,
  listener: TuneListener,
): Promise<TunedSuite> {
  const { root } = project;
  const observed = { listens: [], connects: [], writes: [] };
  const tuned: TunedSuite = {
    name: suite.name,
    status: 'unchanged',
    runs: 0,
    observed,
    causes: [],
    changed: [],
    leftAlone: [],
  };
  const remark = (text: string): void =>
    void (tuned.leftAlone.includes(text) || tuned.leftAlone.push(text));
  if ((suite.shards ?? 1) !== 1) {
    remark('It has "shards" already. Remove that to have it tuned afresh.');
    return tuned;
  }
  const hints = new Hints(root, [...new Set([suite.cwd, root])], defined.env);
  const ownServers = new OwnServers(hints);
  const trials = new Trials(suite.name, project, ownServers, listener);
  const proposal: Proposal = { databases: [], services: {}, setAside: {}, keys: {} };
  const { loadAtFirst } = project;
  const tuning = { root, suite, defined, hints, ownServers, trials, proposal, loadAtFirst, remark };
  const servers = new Servers(tuning);
  try {
    tuned.status = 'untested';
    project.changes.push(...(await observeAndProve(tuning, servers, tuned)));
  } catch (error) {
    if (!(error instanceof Untunable)) throw error;
    remark(error.message);
  }
  servers.tellAbsent();
  return {
    ...tuned,
    runs: trials.count,
    observed: { ...tuned.observed, ...fixedAddresses(servers.sightings, tuning) },
  };
}

async function observeAndProve(
  tuning: Tuning,
  servers: Servers,
  tuned: TunedSuite,
): Promise<ConfigChange[]> {
  const { root, suite, defined, trials, proposal, ownServers, remark } = tuning;
  const changesWith = (keys: Proposal['keys']): ConfigChange[] =>
    changesFor({ ...proposal, keys }, suite, defined);
  const written = watchWrites(root);
  const settler = new Settler(tuning, servers);
  const record = ({ tests, ms, isOwn, wasCutShort }: Trial): void => {
    const [passed, failed] = [countOf(tests, 'passed'), countOf(tests, 'failed')];
    tuned.observed.writes = written();
    tuned.status = passed > 0 ? 'unchanged' : 'untested';
    if (!wasCutShort && passed > 0)
      tuned.before = { durationMs: ms, on: isOwn ? 'own' : 'private', passed, failed };
  };
  // Such a command may still be starting the server that the tests wait for.
  const startsServers = tuning.hints.startsContainers(suite);
  const own = await trials.run({
    title: 'as it is',
    changes: changesWith({}),
    isOwn: true,
    hasShownEnough: startsServers ? undefined : servers.lacksDatabase,
  });
  record(own);
  ownServers.remotes = addressesOf(own.sightings, 'reached');
  const wentWrong = own.wasCutShort || hasFailures(own);
  await servers.learnFrom(own, wentWrong);
  const lackedOne = proposal.databases.some(
    ({ address }) =>
      !ownServers.has(address) && !addressesOf(own.sightings, 'reached').includes(address),
  );
  let serial = own;
  if (own.wasCutShort || (wentWrong && lackedOne)) {
    serial = await settler.settle(() => ({
      ...labelOf(1, tuning),
      changes: changesWith({ shards: 1 }),
    }));
    record(serial);
    const lost = differences(own.tests, serial.tests).find(
      ({ serial: before, tried }) => before?.status === 'passed' && tried?.status === 'failed',
    );
    if (lost)
      throw new Untunable(
        `"${lost.name}" (${lost.file}) passes with no database, and fails on a private one.`,
      );
  }
  const failed = serial.tests.filter(({ status }) => status === 'failed');
  if (countOf(serial.tests, 'passed') === 0) {
    const why = [...serial.errors, ...failed.map(({ message = '' }) => message)][0];
    throw new Untunable(`No test passed, so there is nothing to compare. ${why ?? ''}`.trim());
  }
  if (failed.length > 0) {
    const names = firstFew(
      failed.map(({ name }) => `"${name}"`),
      2,
    );
    remark(`${count(failed.length, 'test')} failed in the serial run too: ${names}.`);
  }
  if (tuned.observed.writes.length > 0 && suite.sandbox === undefined) proposal.keys.sandbox = true;
  const matcher = new Matcher(tuning, settler, serial);
  const prover = new Prover(tuning, matcher, serial);
  const proof = await prover.prove().finally(() => (tuned.causes = [...new Set(matcher.causes)]));
  // A quicker run on private servers is not how it was on the user's own.
  if (tuned.before && (!serial.isOwn || proposal.databases.length === 0))
    tuned.before.durationMs = prover.serialMs;
  if (!proof) return [];
  tuned.status = 'tuned';
  tuned.after = { durationMs: proof.ms, shards: proof.shards };
  tuned.changed = describeProposal(proposal, tuned);
  return changesFor(proposal, suite, defined);
}

/** Without the ports that the system picked, which differ in each run, and a browser's own vain calls home. */
function fixedAddresses(
  sightings: Sighting[],
  { hints, ownServers, proposal }: Tuning,
): Pick<TunedSuite['observed'], 'listens' | 'connects'> {
  const listens = addressesOf(sightings, 'listens');
  const reached = addressesOf(sightings, 'reached');
  const isKnown = (address: string): boolean =>
    (!isLocal(address) && reached.includes(address)) ||
    !!hints.engineAt(address) ||
    ownServers.has(address) ||
    proposal.databases.some((one) => one.address === address);
  const isFixed = (address: string): boolean => isLocal(address) && partsOf(address).port < 20_000;
  const connects = [...new Set([...reached, ...addressesOf(sightings, 'missed')])];
  return {
    listens: listens.filter(isFixed),
    connects: connects.filter((one) => !listens.includes(one) && (isKnown(one) || isFixed(one))),
  };
}

function describeProposal(
  { databases, services, setAside, keys }: Proposal,
  { observed, causes, after }: TunedSuite,
): string[] {
  const schemaOf = ({ keys, engine }: Proposal['databases'][number]): string =>
    keys?.migrate
      ? ` \`${keys.migrate}\` builds its schema.`
      : engine === 'postgres' || engine === 'mysql'
        ? ' The suite builds its own schema.'
        : '';
  const reasons = (kinds: Cause['kind'][]): string =>
    [...new Set(causes.filter(({ kind }) => kinds.includes(kind)).map(describeCause))].join(' ');
  const hasReset = databases.some((one) => one.keys?.reset);
  const writes = observed.writes.map((path) => (path === './' ? "the project's folder" : path));
  return [
    ...databases.map(
      (one) =>
        `${one.name}: a private ${one.title ?? 'server'} for each shard, in place of ${one.address}.${schemaOf(one)}`,
    ),
    ...Object.entries(services).map(
      ([name, address]) => `${name}: a copy for each shard, at ${address}.`,
    ),
    ...Object.keys(setAside).map(
      (name) => `${name}: no longer needed, so that server need not run.`,
    ),
    after &&
      after.shards > 1 &&
      `shards: ${after.shards}${after.shards > availableParallelism() ? ', which is more than the cores, since it mostly waits' : ''}.`,
    keys.sandbox &&
      `sandbox: ${writes.length > 0 ? `the tests write to ${firstFew(writes)}.` : reasons(['shares'])}`,
    keys.sandbox === false && `no sandbox: ${reasons(['private'])}`,
    hasReset && `reset: ${reasons(['broken'])}`,
    keys.together &&
      `together: ${reasons(hasReset ? ['needs', 'shares'] : ['needs', 'shares', 'broken'])}`,
  ].filter((line) => typeof line === 'string');
}
