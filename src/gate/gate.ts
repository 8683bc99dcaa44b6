import type { Answer } from '../model/answer.js';
import type { GraphNode, Variables } from '../model/definitions.js';
import type { Emit } from '../model/events.js';
import type { Graph } from '../model/graph.js';
import type { AssuranceResult, DriftResult, NodeResult } from '../model/results.js';
import { holds } from '../model/verdict.js';
import type { Conclusion, Copy, CreateExecution, Execution, GateTurn } from './execution.js';
import { Executions, type Entry } from './executions.js';
import { nodeResult } from './result.js';

export interface GateSettings {
  emit: Emit;
  /** After one failure, nothing more runs. */
  bail: boolean;
  /** These nodes do not run, and count as if they held. */
  passesOver?: (node: GraphNode) => boolean;
  /** The nodes that a receipt vouches for. */
  vouched?: ReadonlySet<string>;
  /** Awaited before these nodes run. If it names one, that is an error, and none of them runs. */
  prepare?: (
    nodes: GraphNode[],
    copy: Copy,
  ) => Promise<{ name: string; message: string } | undefined>;
  /** What went wrong around a node that has just run. Any of it closes the gate. */
  problemsAfter?: (hasFailed: boolean) => Promise<string[]>;
  /** Awaited after a fixer or a task has run. */
  afterChange?: (node: GraphNode) => Promise<void>;
}

/** Establishes nodes one at a time, each once for a copy, and checks again what a fixer may have undone. */
export class Gate {
  readonly executions: Executions;
  /** How many fixers and tasks have run. Each may have changed files. */
  changes = 0;
  /** As the user is told: for a `perWorker` node, one result speaks for all its copies. */
  private readonly announced = new Map<string, NodeResult>();
  private readonly fixersRun: Entry[] = [];
  private hasFailure = false;
  private hasRevoked = false;

  constructor(
    readonly graph: Graph,
    readonly firstCopy: Copy,
    create: CreateExecution,
    private readonly options: GateSettings,
  ) {
    this.executions = new Executions(graph, firstCopy, create);
  }

  get results(): NodeResult[] {
    return [...this.announced.values()];
  }

  /** Runs the named nodes and what they need, but for those that have run already. */
  async ensure(names: Iterable<string>): Promise<void> {
    const { emit } = this.options;
    const nodes = this.pending(names, this.firstCopy);
    if (nodes.length === 0) return;
    emit({ type: 'gate-started', names: nodes.map(({ name }) => name) });
    try {
      await this.establish(nodes, this.firstCopy);
    } finally {
      emit({ type: 'gate-finished' });
    }
  }

  /** For nodes that are run in stages: whatever must close the gate does so before the first stage. */
  async prepare(names: Iterable<string>): Promise<void> {
    const nodes = this.pending(names, this.firstCopy);
    const refusal = await this.options.prepare?.(nodes, this.firstCopy);
    if (refusal) await this.ensure(names);
  }

  /** Those of the named nodes and their needs that have not run for this copy, in order. */
  pending(names: Iterable<string>, copy: Copy): GraphNode[] {
    return this.graph
      .plan(names)
      .filter((node) => !this.resultOf(node.name, copy) && !this.options.passesOver?.(node));
  }

  async establish(nodes: GraphNode[], copy: Copy): Promise<void> {
    for (const [at, node] of nodes.entries()) {
      // An address may depend on what a node before has provided, so this is asked again and again.
      const refusal = await this.options.prepare?.(at === 0 ? nodes : [node], copy);
      if (refusal) return this.refuse(nodes.slice(at), copy, refusal);
      await this.run(this.executions.entryOf(node, copy));
    }
    for (const entry of this.executions.finishedIn(copy)) {
      const { node, execution, changesSeen = Infinity } = entry;
      if (changesSeen >= this.changes || !this.isGood(node.name, copy)) continue;
      entry.changesSeen = this.changes;
      if (execution.isOutdated?.()) await this.run(entry);
    }
    await this.recheckAfterFixers(this.executions.finishedIn(copy));
  }

  /** The first of these, or of what they need, that has not run or does not hold. */
  firstFailing(names: Iterable<string>, copy: Copy = this.firstCopy): string | undefined {
    return this.graph.plan(names).find(({ name }) => !this.isGood(name, copy))?.name;
  }

  /** Checks again, without fixers, all that held. Returns the nodes that no longer do. */
  async drift(): Promise<DriftResult[]> {
    const drifted = new Map<string, string>();
    for (const { node, copy, execution } of this.holding) {
      const answer = drifted.has(node.name) ? undefined : await execution.recheck();
      if (!answer || answer.kind === 'holds') continue;
      const whose = copy === this.firstCopy ? '' : `for worker ${copy.worker}, `;
      drifted.set(node.name, whose + answer.message);
    }
    return Array.from(drifted, ([name, message]) => ({ name, message }));
  }

  /** The entries of every copy that have run, and hold. */
  get holding(): Entry[] {
    return this.executions.finished.filter(({ node, copy }) => this.isGood(node.name, copy));
  }

  /** Repeats it for every copy. Undefined if the node has no fixer that can be run again. */
  async repeatFixer(name: string): Promise<Answer | undefined> {
    const answers: Answer[] = [];
    for (const entry of this.executions.finished.filter(({ node }) => node.name === name)) {
      const answer = await entry.execution.repeatFixer();
      if (!answer) continue;
      answers.push(answer);
      this.invalidateDependants(entry);
    }
    return answers.find(({ kind }) => kind !== 'holds') ?? answers[0];
  }

  /** Records that a node which held has been found wanting. */
  revoke(name: string, { kind, message }: Answer, copy: Copy = this.firstCopy): void {
    const entry = this.executions.find(name, copy);
    const before = this.resultOf(name, copy) as AssuranceResult | undefined;
    if (!entry || !before || kind === 'holds') return;
    const { durationMs, members, copies } = before;
    const conclusion = { status: kind, message, details: { members, copies } };
    this.hasRevoked = true;
    this.finish(entry, nodeResult(entry.node, conclusion, durationMs, entry.execution.evidence));
  }

  /** Tells the user a node's result, in place of any earlier one. */
  announce(result: NodeResult): void {
    this.hasRevoked ||= this.announced.has(result.name) && !holds(result);
    this.hasFailure ||= !holds(result);
    this.announced.set(result.name, result);
    this.options.emit({ type: 'node-finished', result });
  }

  executionOf(name: string): Execution | undefined {
    return this.executions.find(name, this.firstCopy)?.execution;
  }

  providedBy(name: string): Variables {
    return this.executionOf(name)?.provided ?? {};
  }

  private async run(entry: Entry): Promise<void> {
    const { node, copy, execution } = entry;
    const started = performance.now();
    const obstacle = this.obstacleTo(entry);
    if (obstacle)
      return this.finish(entry, nodeResult(node, { status: 'blocked', message: obstacle }, 0));
    if (this.options.vouched?.has(node.name)) {
      const covered: Conclusion = { status: 'held', message: 'covered by the receipt' };
      return this.finish(entry, nodeResult(node, covered, 0));
    }
    const conclusion = await this.withProblems(node, await execution.establish(this.turnOf(entry)));
    const { status, message, changedBy } = conclusion;
    if (changedBy) {
      this.changes++;
      await this.options.afterChange?.(node);
    }
    if (changedBy === 'fixer') {
      this.fixersRun.push(entry);
      this.invalidateDependants(entry);
    }
    entry.fixersSeen = this.fixersRun.length;
    entry.changesSeen = this.changes;
    const result = nodeResult(node, conclusion, performance.now() - started, execution.evidence);
    const copies = [{ worker: copy.worker ?? 0, status, message }];
    this.finish(entry, node.perWorker ? ({ ...result, copies } as NodeResult) : result);
  }

  private refuse(nodes: GraphNode[], copy: Copy, refusal: { name: string; message: string }): void {
    for (const node of nodes) {
      const conclusion: Conclusion =
        node.name === refusal.name
          ? { status: 'error', message: refusal.message }
          : { status: 'blocked', message: `blocked by ${refusal.name}` };
      this.finish(this.executions.entryOf(node, copy), nodeResult(node, conclusion, 0));
    }
  }

  private async withProblems({ kind }: GraphNode, conclusion: Conclusion): Promise<Conclusion> {
    const { status, message } = conclusion;
    const problems =
      status === 'blocked' ? [] : await this.options.problemsAfter?.(!holds(conclusion));
    if (!problems?.length) return conclusion;
    if (!holds(conclusion)) return { ...conclusion, message: [message, ...problems].join('\n') };
    return {
      ...conclusion,
      status: kind === 'task' ? 'failed' : 'error',
      message: problems.join('\n'),
    };
  }

  private turnOf(entry: Entry): GateTurn {
    return {
      obstacle: async (recheck) => {
        const isNeed = ({ node }: Entry): boolean => entry.node.needs.includes(node.name);
        const finished = this.executions.finishedIn(entry.copy);
        await this.recheckAfterFixers(recheck === 'all' ? finished : finished.filter(isNeed));
        return this.obstacleTo(entry);
      },
      invalidateDependants: () => this.invalidateDependants(entry),
    };
  }

  private obstacleTo({ node: { needs }, copy }: Entry): string | undefined {
    const failing = needs.filter((name) => !this.isGood(name, copy)).join(', ');
    // Only in these two cases can a need count as good while something below it does not.
    const looksDeeper = this.hasRevoked || this.options.passesOver !== undefined;
    const blocker = failing || (looksDeeper ? this.firstFailing(needs, copy) : undefined);
    if (blocker) return `blocked by ${blocker}`;
    return this.options.bail && this.hasFailure ? 'blocked by --bail' : undefined;
  }

  private invalidateDependants({ node, copy }: Entry): void {
    for (const dependant of this.graph.dependantsOf(node.name))
      this.executions.entryOf(dependant, copy).execution.invalidate?.(node);
  }

  /** Fixers can undo each other, so this checks once more whatever held before one of its copy ran. */
  private async recheckAfterFixers(entries: Entry[]): Promise<void> {
    for (const entry of entries) {
      const { node, copy, execution, fixersSeen = Infinity } = entry;
      const suspects = this.fixersRun.slice(fixersSeen).filter((fixer) => fixer.copy === copy);
      if (suspects.length === 0 || !this.isGood(node.name, copy)) continue;
      const answer = await execution.recheck();
      entry.fixersSeen = this.fixersRun.length;
      const blame = `It held until the fixer of ${suspects.map((one) => one.node.name).join(' or ')} ran.`;
      if (answer)
        this.revoke(node.name, { ...answer, message: `${answer.message}\n${blame}` }, copy);
    }
  }

  private finish(entry: Entry, result: NodeResult): void {
    this.executions.finish(entry, result);
    if (entry.copy === this.firstCopy) this.announce(result);
  }

  private resultOf(name: string, copy: Copy): NodeResult | undefined {
    const isFurtherCopy = copy !== this.firstCopy && this.graph.get(name)?.perWorker;
    return isFurtherCopy ? this.executions.find(name, copy)?.result : this.announced.get(name);
  }

  private isGood(name: string, copy: Copy): boolean {
    const [result, node] = [this.resultOf(name, copy), this.graph.get(name)];
    return result ? holds(result) : node !== undefined && !!this.options.passesOver?.(node);
  }
}
