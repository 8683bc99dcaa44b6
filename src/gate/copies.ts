import { availableParallelism } from 'node:os';
import { no } from '../model/answer.js';
import type { Emit } from '../model/events.js';
import type { Graph } from '../model/graph.js';
import type { AssuranceResult } from '../model/results.js';
import { holds } from '../model/verdict.js';
import type { Environment } from '../variables/environment.js';
import type { Copy } from './execution.js';
import type { Gate } from './gate.js';

/** Gives that many further copies, each with a worker number that no overlapping run has. */
export type LeaseCopies = (count: number) => Promise<Copy[]>;

/** Establishes the `perWorker` nodes for each copy, and tells of all copies in one result. */
export class Copies {
  private readonly all: Copy[];

  constructor(
    private readonly graph: Graph,
    private readonly gate: Gate,
    private readonly lease: LeaseCopies,
    private readonly emit: Emit,
  ) {
    this.all = [gate.firstCopy];
  }

  /**
   * Runs the named nodes and what they need, each `perWorker` one for as many copies as `counts` has.
   * Those start together. One that cannot be made closes the gate.
   */
  async ensure(names: string[], counts: ReadonlyMap<string, number>): Promise<void> {
    const { gate, all } = this;
    const isCopied = (name: string): boolean => (counts.get(name) ?? 1) > 1;
    const order = this.graph.plan(names).map(({ name }) => name);
    if (!order.some(isCopied)) return gate.ensure(names);
    await gate.prepare(names);
    const most = Math.max(...counts.values());
    if (most > all.length) all.push(...(await this.lease(most - all.length)));
    while (order.length > 0) {
      const end = order.findIndex((name) => isCopied(name) !== isCopied(order[0] ?? ''));
      const stage = order.splice(0, end < 0 ? order.length : end);
      await (stage.some(isCopied) ? this.together(stage, counts) : gate.ensure(stage));
    }
    // A task that ran after a copy had started may have outdated it.
    for (const copy of all.slice(1)) await gate.establish([], this.upToDate(copy));
    for (const name of counts.keys())
      if (this.resultsOf(name).some(({ result }) => !holds(result)) && !gate.firstFailing([name]))
        this.announce(name, 0);
  }

  private async together(names: string[], counts: ReadonlyMap<string, number>): Promise<void> {
    const { all, gate } = this;
    const started = performance.now();
    const waiting = all.flatMap((copy, index) => {
      const own = names.filter((name) => index < (counts.get(name) ?? 1));
      // What has failed for the first copy is not tried for the others.
      const nodes = gate.pending(own, copy).filter(({ name }) => !this.hasFailed(name));
      return nodes.length > 0 ? [{ copy, nodes }] : [];
    });
    if (waiting.length === 0) return;
    const hasFurther = waiting.some(({ copy }) => copy !== gate.firstCopy);
    this.emit({ type: 'gate-started', names });
    try {
      const changesBefore = gate.changes;
      const work = async (): Promise<void> => {
        for (let next; (next = waiting.shift());)
          await gate.establish(next.nodes, this.upToDate(next.copy));
      };
      const lanes = Array.from({ length: Math.max(4, availableParallelism()) }, work);
      // All must have ended before the run does, even if one throws.
      await Promise.allSettled(lanes);
      await Promise.all(lanes);
      if (!hasFurther) return;
      for (const name of names)
        if (!gate.firstFailing([name])) this.announce(name, performance.now() - started);
      // A fixer that ignores its worker's number works on the other copies too.
      for (const { name, message } of gate.changes > changesBefore ? await gate.drift() : [])
        gate.revoke(name, no(`${message}\nIt held until the other workers' copies were made.`));
    } finally {
      this.emit({ type: 'gate-finished' });
    }
  }

  private hasFailed(name: string): boolean {
    return this.gate.results.some((result) => result.name === name && !holds(result));
  }

  /** Gives a copy what the nodes that are not copied have provided since it was leased. */
  private upToDate(copy: Copy): Copy {
    const { environment } = copy;
    if (copy === this.gate.firstCopy) return copy;
    const common = Object.entries(this.gate.firstCopy.environment.fork().provided);
    const lacking = common.filter(([name]) => !Object.hasOwn(environment.provided, name));
    if (lacking.length > 0) environment.provide(Object.fromEntries(lacking));
    return copy;
  }

  at(index: number): Copy {
    return this.all[index] ?? this.gate.firstCopy;
  }

  environmentOf(index: number): Environment {
    return this.at(index).environment;
  }

  /** Closes the gate if another run has replaced something with what is wrong for this run. */
  async confirm(): Promise<void> {
    for (const { node, copy, execution } of this.gate.holding) {
      const answer = await execution.confirm?.();
      if (!answer || answer.kind === 'holds') continue;
      this.gate.revoke(node.name, answer, copy);
      if (copy !== this.gate.firstCopy) this.announce(node.name, 0);
    }
  }

  private resultsOf(name: string): { worker: number; result: AssuranceResult }[] {
    return this.all.flatMap((copy) => {
      const result = this.gate.executions.find(name, copy)?.result as AssuranceResult | undefined;
      return result ? [{ worker: copy.worker ?? 0, result }] : [];
    });
  }

  private announce(name: string, tookMs: number): void {
    const own = this.resultsOf(name);
    const copies = own.map(({ worker, result: { status, message } }) => ({
      worker,
      status,
      message,
    }));
    const before = this.gate.results.find((result) => result.name === name) as AssuranceResult;
    const durationMs = Math.round(Math.max(before.durationMs, tookMs));
    const bad = own.find(({ result }) => !holds(result));
    if (bad) {
      const message = `for worker ${bad.worker}, ${bad.result.message}`;
      return this.gate.announce({ ...bad.result, message, durationMs, copies });
    }
    const made = copies.filter(({ status }) => status === 'fixed').length;
    const message = `${made > 0 ? `${made} of ` : ''}${copies.length} copies`;
    this.gate.announce({
      ...before,
      status: made > 0 ? 'fixed' : 'held',
      message,
      durationMs,
      copies,
    });
  }
}
