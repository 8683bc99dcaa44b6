import { dirname } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import type { Copy } from '../../gate/execution.js';
import type { GraphNode, ReplacedAddress, Variables } from '../../model/definitions.js';
import type { RunContext } from '../../nodes/context.js';
import { replacedAddresses } from '../../nodes/replaced.js';
import { leadToService } from '../../nodes/service/routes.js';
import { targetOf } from '../../nodes/service/target.js';
import { prepareFolder, storeFolder } from '../../store/files/folder.js';
import { whileHolding } from '../../store/holding.js';
import { scratchPath } from '../../system/files/scratch.js';
import { safeFileName } from '../../system/files/state-folder.js';
import { addressOf } from '../../system/routing/addresses.js';
import { joinFences, type Fence } from '../../system/routing/fence.js';
import { Guard, holdsFolderIn, type Stray } from '../../system/routing/guard.js';
import { Keeper } from '../../system/routing/keeper.js';
import { fenceVariables, Localhost } from '../../system/routing/localhost.js';
import type { RouteNote } from '../../system/routing/routes.js';
import type { Environment } from '../../variables/environment.js';
import type { Session } from '../session.js';
import {
  describeFence,
  describeLostPort,
  describeNote,
  describeStray,
  hintsFrom,
} from './words.js';
import { refuseTwice } from './twice.js';
import { missedCopies } from './missed-copies.js';

export interface RoutedSuite {
  name: string;
  /** The names of the nodes that it needs. */
  needs: string[];
  hasShards: boolean;
  /** Set if it has copies: those of the shard with this index. */
  environmentOf?: (index: number) => Environment;
}

export interface SuiteRoutes {
  /** To add to the environment of the shard with this index, as it starts. */
  variablesOf(index: number): Variables;
  /** Once its processes have ended. Gives the sentences that fail it. */
  close(hasFailed: boolean): Promise<string[]>;
}

/** One run's localhosts, and the guard around them. It does nothing until the run has a copy or a shard. */
export class Routing {
  private readonly guard: Guard;
  private readonly keeper: Keeper;
  private readonly store: string;
  private readonly labels = new Map<Localhost, string>();
  /** The nodes with `replaces` that this run establishes, and the copies that lead to each. */
  private readonly replacing = new Map<GraphNode, Set<Copy>>();
  private readonly notes: RouteNote[] = [];
  private readonly told = new Set<string>();
  private fence?: Fence;
  private openSuites = 0;

  constructor(
    private readonly session: Session,
    private readonly context: RunContext,
  ) {
    const { workspace, machineStore } = context;
    this.store = storeFolder(workspace.root, session.environment.variables);
    const waiting = { signal: workspace.signal, onWait() {} };
    this.guard = new Guard({
      holds: holdsFolderIn(this.store),
      fences: session.settings.fence,
      inTurn: (port, work) => {
        prepareFolder(this.store);
        const claim = { purpose: `holding port ${port}`, locks: [`port ${port}`] };
        return whileHolding(machineStore, claim, waiting, work);
      },
    });
    this.keeper = new Keeper(this.guard, (note, localhost) => {
      this.notes.push(note);
      this.show(localhost, describeNote(note));
    });
    session.defer(() => this.keeper.close());
    refuseTwice(context.graph.nodes, session.environment);
  }

  /** Guards what these nodes replace, and gives the copy its localhost. Says which node must close the gate, if one must. */
  prepare(nodes: GraphNode[], copy: Copy): Promise<{ name: string; message: string } | undefined> {
    return this.keeper.inOrder(async () => {
      for (const node of nodes) {
        for (const { host, port, sockets } of this.replacedBy(node)) {
          const { fence, problem } = await this.guard.protect(addressOf(host, port), sockets);
          if (problem) return { name: node.name, message: problem };
          if (fence) this.fence = joinFences(this.fence, fence);
          if (!this.replacing.has(node)) this.replacing.set(node, new Set());
        }
      }
      if (this.replacing.size > 0 || nodes.some(({ perWorker }) => perWorker))
        await this.lead(copy);
      return undefined;
    });
  }

  /** What went past the routing since this was last asked. Where there is none of that, a failure may be the fence's doing. */
  async problems(hasFailed: boolean): Promise<string[]> {
    const problems = await this.problemsOf(undefined);
    for (const problem of problems) this.told.add(problem);
    if (!hasFailed) return problems;
    // Copies that wait for one migration fail together, and the user is shown only one of them.
    return this.told.size === 0 && this.fence ? [describeFence(this.fence)] : [...this.told];
  }

  openSuite({ name, needs, hasShards, environmentOf }: RoutedSuite): SuiteRoutes {
    const { graph } = this.context;
    const own = new Map<number, Localhost>();
    const planned = graph.plan(needs);
    const copied = planned.filter(({ perWorker }) => perWorker);
    const unneeded = this.ownersBut(planned);
    const unrouted = environmentOf ? copied.filter((node) => !this.replacing.has(node)) : [];
    const environments = new Set<Environment>();
    this.openSuites++;
    return {
      variablesOf: (index) => {
        const environment = environmentOf?.(index);
        if (environment) environments.add(environment);
        else if (!hasShards) return fenceVariables(this.fence);
        const localhost =
          environment?.localhost ??
          own.get(index) ??
          this.open(scratchPath('localhost'), `${name}#${index}`);
        if (localhost !== environment?.localhost) own.set(index, localhost);
        const notesServers = unrouted.length > 0 || undefined;
        const shared = this.askedBy(planned.filter(({ perWorker }) => !perWorker));
        const absent = [...unneeded.keys()];
        return localhost.variables({ moves: true, suite: name, absent, shared, notesServers });
      },
      close: async (hasFailed) => {
        const problems = await this.problemsOf(name);
        const notes = this.notes.filter(({ suite }) => suite === name);
        const { signal } = this.context.workspace;
        // These only may explain a failure, so they are no errors of the suite's.
        const hints = [
          ...(this.fence ? [describeFence(this.fence)] : []),
          ...hintsFrom(notes, unneeded),
        ];
        if (hasFailed && problems.length === 0 && !signal.aborted)
          for (const hint of hints) this.session.tell('warning', hint);
        if (!signal.aborted)
          problems.push(...(await missedCopies(unrouted, [...environments], notes, this.session)));
        for (const localhost of own.values()) this.keeper.forget(localhost);
        // The next suite may need a port that this one moved, or had for a webServer.
        if (--this.openSuites === 0)
          this.guard.keepOnly([...this.owners([...this.replacing.keys()]).keys()]);
        if (this.labels.size > 0 && !signal.aborted) await this.keeper.tick();
        return problems;
      },
    };
  }

  private async problemsOf(suite: string | undefined): Promise<string[]> {
    if (this.labels.size === 0) return [];
    // A caller that has not waited for an answer may still be in the system's queue.
    await setImmediate();
    if (!this.context.workspace.signal.aborted) await this.keeper.tick();
    const strays = this.guard.takeStrays((stray) => this.isOurs(stray, suite));
    const notes = this.notes.filter((note) => note.suite === suite && note.kind === 'problem');
    const problems = [
      ...strays.map((stray) => describeStray(stray, this.owners())),
      ...this.guard.lostPorts.map(describeLostPort),
      ...notes.map(({ detail = '' }) => detail),
    ];
    return [...new Set(problems)];
  }

  private async lead(copy: Copy): Promise<void> {
    const { environment, worker = 0 } = copy;
    const { graph, workspace, environmentName } = this.context;
    const name = safeFileName(environmentName ? `${worker}@${environmentName}` : `${worker}`);
    const localhost = (environment.localhost ??= this.open(
      dirname(workspace.state.prepare(`localhost/${name}/any`)),
      `localhost#${worker}`,
    ));
    // An address with a variable in it may be known only now.
    Object.assign(localhost.routes.view, this.guarded());
    localhost.replacesAny = this.replacing.size > 0;
    localhost.absent = [...this.ownersBut([...this.replacing.keys()]).keys()];
    for (const { ports = [], perWorker } of graph.nodes)
      for (const port of perWorker ? ports : [])
        localhost.keep(Number(environment.variables[port]));
    for (const [node, copies] of this.replacing) {
      if (node.kind !== 'assurance' || copies.has(copy)) continue;
      copies.add(copy);
      const routes = await leadToService(node, localhost, { ...this.context, ...copy });
      for (const [address, port] of routes)
        this.show(localhost, `${address} is localhost:${port}, the copy of ${node.name}`);
    }
  }

  private open(folder: string, label: string): Localhost {
    const view = { folder, holds: holdsFolderIn(this.store), ...this.guarded() };
    const localhost = new Localhost(view, () => this.fence);
    this.labels.set(localhost, label);
    // The health page only looks, and may look at a copy that a run is using.
    if (this.context.rules.checksOnly) return localhost;
    localhost.routes.tidy();
    this.keeper.watch(localhost);
    return localhost;
  }

  /** Every address that the config replaces, since a warm service outlives the run that needed only some. */
  private guarded(): { guarded: string[]; sockets: Record<string, string> } {
    const sockets = this.context.graph.nodes
      .flatMap((node) => this.replacedBy(node))
      .flatMap(({ host, port, sockets = [] }) =>
        sockets.map((one) => [one, addressOf(host, port)]),
      );
    return {
      guarded: [...this.owners().keys()],
      sockets: Object.fromEntries(sockets) as Variables,
    };
  }

  /** The name of the node that replaces each address. */
  private owners(nodes: GraphNode[] = this.context.graph.nodes): Map<string, string> {
    return new Map(
      nodes.flatMap((node) =>
        this.replacedBy(node).map(({ host, port }) => [addressOf(host, port), node.name] as const),
      ),
    );
  }

  private ownersBut(needed: GraphNode[]): Map<string, string> {
    return this.owners(this.context.graph.nodes.filter((node) => !needed.includes(node)));
  }

  /** Where the checks of these nodes ask. */
  private askedBy(nodes: GraphNode[]): string[] {
    const { workspace, environment } = this.session;
    return nodes.flatMap((node) =>
      node.kind === 'assurance' ? targetOf(node, workspace, environment.variables).addresses : [],
    );
  }

  private replacedBy(node: GraphNode): ReplacedAddress[] {
    return replacedAddresses(node, this.session.environment);
  }

  private isOurs({ caller }: Stray, suite?: string): boolean {
    if (!caller) return true;
    const isOwnFolder = [...this.labels.keys()].some(
      ({ routes }) => routes.view.folder === caller.folder,
    );
    // With `assure/setup`, this process is the runner, and what it starts is the run's as well.
    const isInside = isOwnFolder || caller.pids.includes(process.pid);
    return isInside && (!isOwnFolder || (caller.suite ?? suite) === suite);
  }

  private show(localhost: Localhost, text: string | undefined): void {
    const source = this.labels.get(localhost) ?? '';
    if (text) this.context.workspace.emit({ type: 'output', source, text, level: 'detail' });
  }
}
