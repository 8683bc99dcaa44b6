import type { Answer } from '../model/answer.js';
import type { Assurance, GraphNode, Member, Task, Variables } from '../model/definitions.js';
import type { Graph } from '../model/graph.js';
import type { AssuranceResult, DriftResult, TaskResult } from '../model/results.js';
import { holds } from '../model/verdict.js';
import type { GateContext } from '../nodes/context.js';
import { Disturbances } from './disturbances.js';
import { successFile } from '../fingerprint/success-file.js';
import { LifeCycle } from '../nodes/life-cycle.js';
import { PoolLifeCycle } from '../nodes/pool/execution.js';
import { Preparation } from './preparation.js';
import { nodeResult } from './result.js';
import { runTask } from '../nodes/task/execution.js';
import type { Tracked, Tracking } from './tracking.js';

export interface GateRules {
  /** Why this assurance's fixer must not run, or undefined if it may. */
  whyNoFix(name: string): string | undefined;
  /** The same, for a reason that also keeps a feature whose steps may write from running. */
  whyNoWrites(name: string): string | undefined;
  /** The assurances that the user has repaired by hand, so that their checks are believed. */
  repaired?: string[];
  /** Why a task that was not asked for by name must not run. */
  whyNoTask(task: Task): string | undefined;
  bail: boolean;
  /** Tasks run even if they are up to date. */
  force?: boolean;
  /** One try of each check is the answer, and tasks are passed over as if they had run. */
  checksOnly?: boolean;
  /** The tasks that the user asked for by name. Their output is shown as it comes. */
  shown?: string[];
  /** Assurances that a receipt vouches for. */
  vouched?: ReadonlySet<string>;
  /** For the gate of a further worker: the one that has run all that is not `perWorker`. */
  base?: Gate;
}

/** Runs assurances and tasks one at a time, each at most once, and remembers how they went. */
export class Gate {
  private readonly assuranceResults = new Map<string, AssuranceResult>();
  private readonly taskResults = new Map<string, TaskResult>();
  private readonly cycles = new Map<string, LifeCycle | PoolLifeCycle>();
  private readonly disturbances = new Disturbances();
  private readonly providedByTasks = new Map<string, Variables>();
  private readonly preparation: Preparation;
  private closed = false;
  private undone = false;
  /** A fixer or a task has run, so files may have changed. */
  acted = false;

  constructor(
    private readonly graph: Graph,
    readonly context: GateContext,
    readonly rules: GateRules,
  ) {
    this.preparation = new Preparation(graph, context, (name) => this.providedBy(name));
  }

  get tracking(): Tracking | undefined {
    return this.preparation.tracking;
  }

  get assurances(): AssuranceResult[] {
    return [...this.assuranceResults.values()];
  }

  get tasks(): TaskResult[] {
    return [...this.taskResults.values()];
  }

  /** Runs the named nodes and what they need, but for those that this gate has run already. */
  async ensure(names: Iterable<string>): Promise<void> {
    const { emit } = this.context.workspace;
    const nodes = this.graph
      .plan(names)
      .filter(({ name }) => !this.resultOf(name) && !this.passesOver(name));
    if (nodes.length === 0) return;
    emit({ type: 'gate-started', names: nodes.map(({ name }) => name) });
    try {
      for (const node of nodes) await this.run(node);
      await this.recheckAfterFixers();
    } finally {
      emit({ type: 'gate-finished' });
    }
  }

  /** The first of these, or of what they need, that has not run or does not hold. */
  firstFailing(names: Iterable<string>): string | undefined {
    return this.graph.plan(names).find(({ name }) => !this.isGood(name))?.name;
  }

  /** Checks again, without fixers, each assurance that held. Returns those that no longer do. */
  async drift(): Promise<DriftResult[]> {
    const drifted: DriftResult[] = [];
    for (const [name, cycle] of this.cycles) {
      if (!this.isGood(name)) continue;
      const { kind, message } = await cycle.recheck();
      if (kind !== 'holds') drifted.push({ name, message });
    }
    return drifted;
  }

  /** Assesses again each service that another run has replaced, and closes the gate if one is wrong now. */
  async confirmServices(): Promise<void> {
    for (const name of this.tracking?.replaced ?? []) {
      const cycle = this.cycles.get(name);
      if (!this.isGood(name) || !(cycle instanceof LifeCycle)) continue;
      const answer = await cycle.reassess();
      const message = `${answer.message}\nIt held until another run stopped or restarted its service.`;
      this.revoke(name, { ...answer, message });
    }
  }

  /** Undefined if it has no fixer that can be run again. */
  async repeatFixer(name: string): Promise<Answer | undefined> {
    const answer = await this.cycles.get(name)?.repeatFixer();
    if (answer) this.forgetTasksBuiltOn(name);
    return answer;
  }

  /** Records that an assurance which held has been found wanting. */
  revoke(name: string, { kind, message }: Answer): void {
    const node = this.graph.get(name);
    const before = this.assuranceResults.get(name);
    if (!node || !before || kind === 'holds') return;
    this.undone = true;
    const result = nodeResult(
      node,
      kind,
      message,
      before.durationMs,
      this.cycles.get(name)?.evidence,
    );
    this.finishAssurance({ ...result, members: before.members, copies: before.copies });
  }

  /** Undefined for a pool that has no check, or whose check has not run. */
  goodMembersOf(pool: string): Member[] | undefined {
    const cycle = this.cycles.get(pool);
    return cycle instanceof PoolLifeCycle ? cycle.goodMembers : undefined;
  }

  providedBy(name: string): Variables {
    const base = this.baseFor(name);
    if (base) return base.providedBy(name);
    return this.providedByTasks.get(name) ?? this.cycles.get(name)?.provided ?? {};
  }

  /** Replaces an assurance's result with one that speaks for all its copies. */
  amend(result: AssuranceResult): void {
    this.undone ||= !holds(result);
    this.finishAssurance(result);
  }

  private async run(node: GraphNode): Promise<void> {
    // A task acts on what it needs, so that must be true now and not only at the end.
    if (node.kind === 'task') await this.recheckAfterFixers();
    const isNeededTask = node.kind === 'task' && !this.rules.shown?.includes(node.name);
    const obstacle =
      this.obstacleTo(node) ?? (isNeededTask ? this.rules.whyNoTask(node) : undefined);
    if (node.kind === 'task') {
      this.finishTask(
        obstacle ? nodeResult(node, 'blocked', obstacle, 0) : await this.runTask(node),
      );
    } else {
      this.finishAssurance(
        obstacle ? nodeResult(node, 'blocked', obstacle, 0) : await this.assure(node),
      );
    }
  }

  private obstacleTo({ needs }: GraphNode): string | undefined {
    const failing = needs.filter((name) => !this.isGood(name)).join(', ');
    const blocker =
      failing || (this.undone || this.rules.checksOnly ? this.firstFailing(needs) : undefined);
    if (blocker) return `blocked by ${blocker}`;
    return this.rules.bail && this.closed ? 'blocked by --bail' : undefined;
  }

  private async assure(written: Assurance): Promise<AssuranceResult> {
    const started = performance.now();
    const assurance = this.rules.checksOnly ? { ...written, waitMs: 0 } : written;
    const { name, pool } = assurance;
    const context = await this.preparation.contextOf(assurance);
    const cycle = pool
      ? new PoolLifeCycle(assurance, pool, context)
      : new LifeCycle(assurance, context, await this.tracked(assurance));
    const vouched = this.rules.vouched?.has(name);
    const whyNoWrites = mayWrite(assurance) ? this.rules.whyNoWrites(name) : undefined;
    if (!(vouched && pool) && !whyNoWrites) this.cycles.set(name, cycle);
    if (vouched) return nodeResult(assurance, 'held', 'covered by the receipt', 0);
    if (whyNoWrites) {
      const message = `it was not run, since its steps may write, and ${whyNoWrites}\nIf they only read, tag it @readonly. Otherwise move what writes to a @fix scenario.`;
      return nodeResult(assurance, 'error', message, 0);
    }
    const { status, message, disturbed } = await cycle.establish({
      whyNoFix: this.rules.whyNoFix(name),
      isRepaired: this.rules.repaired?.includes(name) === true,
      waitsForFixers: !this.rules.checksOnly,
      obstacle: async () => {
        await this.recheckAfterFixers(assurance.needs);
        const obstacle = this.obstacleTo(assurance);
        // Now, since the run may not outlive the fixer.
        if (!obstacle) this.forgetTasksBuiltOn(name);
        return obstacle;
      },
    });
    this.acted ||= disturbed;
    if (disturbed) {
      this.disturbances.fixerRan(name);
      this.forgetTasksBuiltOn(name);
    }
    this.disturbances.checked(name);
    const result = nodeResult(
      assurance,
      status,
      message,
      performance.now() - started,
      cycle.evidence,
    );
    if (cycle instanceof PoolLifeCycle) return { ...result, members: cycle.members };
    const { worker = 0 } = this.context;
    return assurance.perWorker ? { ...result, copies: [{ worker, status, message }] } : result;
  }

  private async runTask(task: Task): Promise<TaskResult> {
    const { shown, force = false } = this.rules;
    const { lastSuccess } = await this.tracked(task);
    const rules = { shown: shown?.includes(task.name) === true, force, lastSuccess };
    const { result, provided } = await runTask(task, this.context, rules);
    this.acted ||= !result.cached;
    this.providedByTasks.set(task.name, provided);
    this.context.environment.provide(provided);
    return result;
  }

  private async tracked(node: GraphNode): Promise<Tracked> {
    return this.rules.checksOnly ? {} : this.preparation.tracked(node);
  }

  private baseFor(name: string): Gate | undefined {
    const node = this.graph.get(name);
    return node?.kind === 'assurance' && node.perWorker ? undefined : this.rules.base;
  }

  /** A task with no outputs has worked on what it needs, and a fixer may have made that anew. */
  private forgetTasksBuiltOn(assurance: string): void {
    for (const node of this.graph.nodes) {
      if (node.kind !== 'task' || !node.inputs || node.outputs) continue;
      if (this.graph.plan(node.needs).some(({ name }) => name === assurance))
        this.context.workspace.state.discard(successFile(node.name));
    }
  }

  /** Checks once more whatever held before a fixer ran. */
  private async recheckAfterFixers(names: Iterable<string> = this.cycles.keys()): Promise<void> {
    for (const name of names) {
      const suspects = this.disturbances.since(name);
      if (suspects.length === 0 || !this.isGood(name)) continue;
      const answer = await this.cycles.get(name)?.recheck();
      this.disturbances.checked(name);
      const blame = `It held until the fixer of ${suspects.join(' or ')} ran.`;
      if (answer) this.revoke(name, { ...answer, message: `${answer.message}\n${blame}` });
    }
  }

  private finishAssurance(result: AssuranceResult): void {
    this.assuranceResults.set(result.name, result);
    this.announce(result);
  }

  private finishTask(result: TaskResult): void {
    this.taskResults.set(result.name, result);
    this.announce(result);
  }

  private announce(result: AssuranceResult | TaskResult): void {
    this.closed ||= !holds(result);
    this.context.workspace.emit({ type: 'node-finished', result });
  }

  resultOf(name: string): AssuranceResult | TaskResult | undefined {
    const base = this.baseFor(name);
    if (base) return base.resultOf(name);
    return this.assuranceResults.get(name) ?? this.taskResults.get(name);
  }

  private isGood(name: string): boolean {
    const result = this.resultOf(name);
    return result ? holds(result) : this.passesOver(name);
  }

  private passesOver(name: string): boolean {
    return this.rules.checksOnly === true && this.graph.get(name)?.kind === 'task';
  }
}

/** A feature with no @fix scenario may establish its condition as it checks it. */
function mayWrite({ check, fix }: Assurance): boolean {
  return check.kind === 'feature' && !fix && !check.readonly;
}
