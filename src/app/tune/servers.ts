// Finds the servers that a suite needs, and amends the proposal until private ones serve it.
import { isService, type GraphNode, type Suite } from '../../model/definitions.js';
import { messageOf } from '../../model/failure.js';
import { isLocal, partsOf } from '../../system/routing/addresses.js';
import type { Sighting } from '../../system/routing/survey.js';
import { countOf, fileOfTest } from './compare.js';
import { entryFor } from './database-entry.js';
import { Decoy, type Login } from './decoy.js';
import { engineNamed, type Hints } from './hints.js';
import type { OwnServers } from './own-servers.js';
import type { Defined } from './project.js';
import { changesFor, neededBy, type Proposal } from './proposal.js';
import { describeShared } from './recipes.js';
import type { TrialSoFar } from './trial-watch.js';
import { Untunable, type Trial, type Trials } from './trials.js';

/** What all steps of tuning one suite share. */
export interface Tuning {
  root: string;
  suite: Suite;
  defined: Defined;
  hints: Hints;
  ownServers: OwnServers;
  trials: Trials;
  proposal: Proposal;
  /** The machine's load before any trial added to it. */
  loadAtFirst: number;
  /** Tells, at the end, of something that is left as it is. */
  remark: (text: string) => void;
}

/** How long a client may keep trying a server before the run is taken to be stuck. */
const patienceMs = 4000;

export class Servers {
  /** All that any run has shown. */
  readonly sightings: Sighting[] = [];
  private readonly needed: GraphNode[];
  /** The addresses that have been looked into. */
  private readonly seen = new Set<string>();
  /** Where a run found no server, and asked for no database. */
  private readonly absent: string[] = [];

  constructor(private readonly tuning: Tuning) {
    const { suite, defined, hints, ownServers, proposal } = tuning;
    this.needed = neededBy(suite, defined);
    for (const node of this.needed) {
      for (const address of defined.addressesOf(node)) {
        // Its copies are made on the user's server, as the config asks.
        if (node.kind === 'database' && !node.private) ownServers.allow(address);
        if (node.perWorker) this.seen.add(address);
        // Its fixer would start a server, as with Docker, that no trial needs.
        else if (hints.engineAt(address) && isLocal(address) && !ownServers.has(address))
          proposal.setAside[node.name] = address;
      }
    }
  }

  /** Whether a run is failing or stuck for want of a database. */
  readonly lacksDatabase = ({ sightings, tests, quietMs }: TrialSoFar): boolean =>
    (countOf(tests, 'failed') > 0 || quietMs > patienceMs) &&
    this.missedIn(sightings).some((address) => this.tuning.hints.engineAt(address));

  /** Proposes what this run shows to be wanted. `wentWrong` if a missing server might explain its results. */
  async learnFrom(trial: Trial, wentWrong: boolean): Promise<boolean> {
    const { hints, proposal, ownServers } = this.tuning;
    const { sightings } = trial;
    this.sightings.push(...sightings);
    const missed = this.missedIn(sightings);
    const reached = this.reachedIn(sightings);
    for (const address of [...reached, ...missed].filter((one) => !this.isOnThisMachine(one)))
      this.leaveRemote(address);
    const isDatabase = (address: string): boolean =>
      !!(
        engineNamed(this.protocolAt(address)) ??
        (!this.protocolAt(address) && hints.engineAt(address))
      );
    for (const address of reached.filter((one) => this.isOnThisMachine(one) && !isDatabase(one)))
      this.refuseShared(address);
    const isWorthALook = (address: string): boolean =>
      wentWrong || ownServers.has(address) || hints.at(address).some(({ image }) => image);
    const sighted = [...reached, ...missed.filter(isWorthALook)];
    const named = [...Object.values(proposal.setAside), ...(await this.unsighted(wentWrong))];
    const wanted = [...new Set([...sighted, ...named])].filter(
      (address) => this.isOnThisMachine(address) && !this.seen.has(address),
    );
    const { length } = proposal.databases;
    for (const address of wanted) this.seen.add(address);
    const unknown = wanted.filter((address) => !this.takeDefined(address));
    const logins = await this.look(unknown, sighted, trial);
    for (const address of unknown) await this.propose(address, logins.get(address));
    this.copyServices();
    return proposal.databases.length > length;
  }

  /** For the end, since a server of the suite's own may start only once it has its database. */
  tellAbsent(): void {
    const listened = addressesOf(this.sightings, 'listens');
    for (const address of this.absent.filter((one) => !listened.includes(one))) {
      const { what, advice } = describeShared(address, undefined, this.tuning.hints);
      this.tuning.remark(
        `The tests ask for ${what}, and none is running. Shards would share it. ${advice}.`,
      );
    }
  }

  /** A client that is not Node is in no survey, so the project's files must name its server. */
  private async unsighted(wentWrong: boolean): Promise<string[]> {
    const { hints, ownServers, proposal } = this.tuning;
    const named = hints.servers.flatMap(({ engine, address }) =>
      engine && isLocal(address) ? address : [],
    );
    const hasDatabase =
      proposal.databases.length > 0 || this.needed.some(({ kind }) => kind === 'database');
    const isSighted = this.sightings.some(({ address }) => named.includes(address));
    if (wentWrong && !hasDatabase && !isSighted) return named;
    const live = named.filter((address) => ownServers.has(address));
    return live.length === 0 || (await ownServers.hasFence()) ? [] : live;
  }

  /** Runs the tests against decoys, until they have signed in. */
  private async look(
    addresses: string[],
    sighted: string[],
    { tests }: Trial,
  ): Promise<Map<string, Login | undefined>> {
    const { hints, trials, proposal, suite, defined, ownServers } = this.tuning;
    const engineAt = (address: string): Login['engine'] | undefined =>
      engineNamed(this.protocolAt(address)) ?? hints.engineAt(address);
    const isCertain = (address: string): boolean =>
      sighted.includes(address) || Object.values(proposal.setAside).includes(address);
    // A decoy learns nothing from a client of MongoDB, and cannot stand at a port that is taken.
    const isBeyond = (address: string): boolean =>
      sighted.includes(address) ? engineAt(address) === 'mongodb' : ownServers.has(address);
    const decoys = new Map(
      addresses.flatMap((one) =>
        isBeyond(one) ? [] : [[one, new Decoy(engineAt(one), () => hints.words())] as const],
      ),
    );
    try {
      for (const [address, decoy] of decoys)
        await decoy.open(
          isLocal(address) && !ownServers.has(address) ? partsOf(address).port : undefined,
        );
      const all = [...decoys.values()];
      const failed = tests.filter(({ status }) => status === 'failed').map(fileOfTest);
      if (all.length > 0) {
        await trials.run({
          title: `learning how the tests sign in at ${[...decoys.keys()].join(' and ')}`,
          changes: changesFor({ ...proposal, keys: {} }, suite, defined),
          files: failed.length > 0 && !addresses.some(isCertain) ? failed : undefined,
          decoys: Object.fromEntries([...decoys].map(([address, { port }]) => [address, port])),
          hasShownEnough: ({ quietMs, tests }) =>
            all.every(({ login, isNoDatabase }) => login ?? isNoDatabase) ||
            (all.some(({ login }) => login) &&
              (quietMs > patienceMs || countOf(tests, 'failed') > 2)),
        });
      }
    } finally {
      for (const decoy of decoys.values()) await decoy.close();
    }
    return new Map(
      addresses.map((address) => {
        const { login } = decoys.get(address) ?? {};
        const engine =
          login?.engine ??
          (isCertain(address) || isBeyond(address) ? engineAt(address) : undefined);
        if (!engine || (login && engine !== 'mongodb')) return [address, login];
        const { user = '', password = '', database = '' } = hints.at(address)[0] ?? {};
        const usual = { postgres: 'postgres', mysql: 'root' }[engine as string] ?? '';
        return [
          address,
          {
            engine,
            user: user || usual,
            password,
            database: database || (engine === 'postgres' ? user || usual : ''),
          },
        ];
      }),
    );
  }

  private async propose(address: string, login: Login | undefined): Promise<void> {
    const { proposal, ownServers } = this.tuning;
    if (!login) {
      if (!this.sightings.some((one) => one.address === address)) return;
      if (ownServers.has(address)) this.refuseShared(address);
      return void this.absent.push(address);
    }
    const { server } = this.sightings.find((one) => one.address === address && one.server) ?? {};
    try {
      const others = proposal.databases;
      others.push(await entryFor({ address, login, server }, { ...this.tuning, others }));
    } catch (error) {
      throw new Untunable(`No private server can stand for ${address}: ${messageOf(error)}`);
    }
    this.setAsideAt(address);
  }

  /** An entry that another suite has will do for this one. */
  private takeDefined(address: string): boolean {
    const { defined, proposal } = this.tuning;
    const known = defined.graph.nodes.find(
      (node) =>
        node.kind === 'database' && node.private && defined.addressesOf(node).includes(address),
    );
    if (!known) return false;
    proposal.databases.push({ name: known.name, address });
    this.setAsideAt(address);
    return true;
  }

  private setAsideAt(address: string): void {
    for (const { name } of this.nodesAt(address)) this.tuning.proposal.setAside[name] = address;
  }

  /** Each shard gets its own copy of each service, since one for all would share its data and its database. */
  private copyServices(): void {
    const { defined, suite, proposal } = this.tuning;
    for (const node of this.needed.filter((one) => isService(one) && !one.perWorker)) {
      const [address] = defined.addressesOf(node).filter(isLocal);
      if (address && !(node.name in proposal.setAside)) proposal.services[node.name] = address;
    }
    for (const { path } of changesFor(proposal, suite, defined)) {
      const node =
        path[0] !== 'suites' && path[2] !== 'onDemand' && defined.graph.get(path[1] ?? '');
      const other =
        node &&
        defined.suites.find((one) => one !== suite && neededBy(one, defined).includes(node));
      if (node && other)
        throw new Untunable(
          `Each shard would need its own ${node.name}, and that would change the suite "${other.name}", which needs it too. Give that suite "needs" without it, or give ${node.name} "replaces" yourself.`,
        );
    }
  }

  private refuseShared(address: string): void {
    if (this.nodesAt(address).some(isService)) return;
    const { what, advice } = describeShared(address, this.protocolAt(address), this.tuning.hints);
    throw new Untunable(
      `The tests use ${what}, which no trial may reach. ${advice}, and tune again.`,
    );
  }

  private leaveRemote(address: string): void {
    const isDatabase = engineNamed(this.protocolAt(address)) ?? this.tuning.hints.engineAt(address);
    const isReached = this.sightings.some(
      (one) => one.address === address && one.kind === 'reached',
    );
    if (isDatabase && (isReached || this.tuning.hints.at(address).length > 0))
      throw new Untunable(
        `The tests use a database on another machine, at ${address}. assure replaces only those on this one, or in a Compose file.`,
      );
    if (isReached) this.tuning.remark(`The tests reach ${address}, which all shards share.`);
  }

  private nodesAt(address: string): GraphNode[] {
    return this.needed.filter(
      (node) => !node.perWorker && this.tuning.defined.addressesOf(node).includes(address),
    );
  }

  private isOnThisMachine(address: string): boolean {
    return isLocal(address) || this.tuning.hints.at(address).some(({ image }) => image);
  }

  private protocolAt(address: string): string | undefined {
    return this.sightings.find((one) => one.address === address && one.protocol)?.protocol;
  }

  private missedIn(sightings: Sighting[]): string[] {
    return unanswered(sightings).filter((one) => !this.seen.has(one));
  }

  /** The servers that they reached, but for those that they start themselves, on a port of their choice. */
  private reachedIn(sightings: Sighting[]): string[] {
    const { ownServers, hints } = this.tuning;
    const own = new Set(addressesOf(sightings, 'listens'));
    const isOutside = (address: string): boolean =>
      !isLocal(address) ||
      ownServers.has(address) ||
      this.nodesAt(address).length > 0 ||
      hints.at(address).some(({ image }) => image);
    return addressesOf(sightings, 'reached').filter(
      (one) => !own.has(one) && !this.seen.has(one) && isOutside(one),
    );
  }
}

export function addressesOf(sightings: Sighting[], kind: Sighting['kind']): string[] {
  return [...new Set(sightings.flatMap((one) => (one.kind === kind ? one.address : [])))];
}

/** Where the tests found nothing, and nothing of theirs ever listened. */
export function unanswered(sightings: Sighting[]): string[] {
  const found = new Set(
    sightings.flatMap(({ kind, address }) => (kind === 'missed' ? [] : address)),
  );
  return addressesOf(sightings, 'missed').filter((one) => !found.has(one));
}
