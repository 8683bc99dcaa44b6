import type { Answer } from '../model/answer.js';
import type { Assurance, GraphNode, Member, Task, Variables } from '../model/definitions.js';
import type { Graph } from '../model/graph.js';
import type { AssuranceResult, DriftResult, TaskResult } from '../model/results.js';
import { holds } from '../model/verdict.js';
import { Log } from '../system/logs/log.js';
import { act } from './act.js';
import type { GateContext } from './context.js';
import { Disturbances } from './disturbances.js';
import { defaultLimits, LifeCycle } from './life-cycle.js';
import { PoolLifeCycle } from './pool-life-cycle.js';
import { nodeResult } from './result.js';

export interface GateRules {
  /** Why this assurance's fixer must not run, or undefined if it may. */
  whyNoFix(name: string): string | undefined;
  bail: boolean;
  /** One try of each check is the answer, and tasks are passed over as if they had run. */
  checksOnly?: boolean;
  /** The tasks that the user asked for by name. Their output is shown as it comes. */
  shown?: string[];
  /** Assurances that a receipt vouches for, with the values that they provided. */
  vouched?: ReadonlyMap<string, Variables>;
}

/** Runs assurances and tasks one at a time, each at most once, and remembers how they went. */
export class Gate {
  private readonly assuranceResults = new Map<string, AssuranceResult>();
  private readonly taskResults = new Map<string, TaskResult>();
  private readonly cycles = new Map<string, LifeCycle | PoolLifeCycle>();
  private readonly disturbances = new Disturbances();
  private closed = false;
  private undone = false;
  /** A fixer or a task has run, so files may have changed. */
  acted = false;

  constructor(
    private readonly graph: Graph,
    private readonly context: GateContext,
    private readonly rules: GateRules,
  ) {}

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

  /** Undefined if it has no fixer that can be run again. */
  async repeatFixer(name: string): Promise<Answer | undefined> {
    return this.cycles.get(name)?.repeatFixer();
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
    this.finishAssurance({ ...result, members: before.members });
  }

  /** Undefined for a pool that has no check, or whose check has not run. */
  goodMembersOf(pool: string): Member[] | undefined {
    const cycle = this.cycles.get(pool);
    return cycle instanceof PoolLifeCycle ? cycle.goodMembers : undefined;
  }

  providedBy(name: string): Variables {
    return this.cycles.get(name)?.provided ?? {};
  }

  private async run(node: GraphNode): Promise<void> {
    // A task acts on what it needs, so that must be true now and not only at the end.
    if (node.kind === 'task') await this.recheckAfterFixers();
    const obstacle = this.obstacleTo(node);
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
    const cycle = pool
      ? new PoolLifeCycle(assurance, pool, this.context)
      : new LifeCycle(assurance, this.context);
    const vouched = this.rules.vouched?.get(name);
    if (!(vouched && pool)) this.cycles.set(name, cycle);
    if (vouched) {
      this.context.environment.provide(vouched);
      return nodeResult(assurance, 'held', 'covered by the receipt', 0);
    }
    const { status, message, disturbed } = await cycle.establish({
      whyNoFix: this.rules.whyNoFix(name),
      obstacle: async () => {
        await this.recheckAfterFixers(assurance.needs);
        return this.obstacleTo(assurance);
      },
    });
    this.acted ||= disturbed;
    if (disturbed) this.disturbances.fixerRan(name);
    this.disturbances.checked(name);
    const result = nodeResult(
      assurance,
      status,
      message,
      performance.now() - started,
      cycle.evidence,
    );
    return cycle instanceof PoolLifeCycle ? { ...result, members: cycle.members } : result;
  }

  private async runTask(task: Task): Promise<TaskResult> {
    const started = performance.now();
    const { workspace, environment } = this.context;
    workspace.emit({ type: 'node-progress', name: task.name, phase: 'running' });
    const log = new Log(
      workspace,
      task.name,
      this.rules.shown?.includes(task.name) ? 'normal' : 'detail',
    );
    const timeoutMs = task.timeoutMs ?? defaultLimits.fixMs;
    const attempt = {
      log,
      signal: workspace.signal,
      timeoutMs,
      leftovers: 'end',
      variables: {},
    } as const;
    const { kind, message, provided } = await act(task.run, attempt, this.context);
    this.acted = true;
    if (kind === 'holds') environment.provide(provided);
    return nodeResult(
      task,
      kind === 'holds' ? 'passed' : 'failed',
      message,
      performance.now() - started,
      log,
    );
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

  private resultOf(name: string): AssuranceResult | TaskResult | undefined {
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
