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

/** Establishes the `perWorker` nodes for each further worker, and tells of all copies in one result. */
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

  /** The `perWorker` nodes among these and what they need, but for those that do not hold. */
  among(names: Iterable<string>): string[] {
    return this.graph
      .plan(names)
      .filter(({ name, perWorker }) => perWorker && !this.gate.firstFailing([name]))
      .map(({ name }) => name);
  }

  /** Sees to it that `count` workers have a copy of each. One that cannot be made closes the gate. */
  async ensure(names: string[], count: number): Promise<void> {
    const { all, gate } = this;
    if (names.length === 0) return;
    const started = performance.now();
    if (count > all.length) all.push(...(await this.lease(count - all.length)));
    const waiting = all.slice(1, count).filter((copy) => gate.pending(names, copy).length > 0);
    if (waiting.length === 0) return;
    this.emit({ type: 'gate-started', names });
    try {
      const changesBefore = gate.changes;
      const work = async (): Promise<void> => {
        for (let copy; (copy = waiting.shift());)
          await gate.establish(gate.pending(names, copy), copy);
      };
      const lanes = Array.from({ length: Math.max(4, availableParallelism()) }, work);
      // All must have ended before the run does, even if one throws.
      await Promise.allSettled(lanes);
      await Promise.all(lanes);
      for (const name of names) this.announce(name, performance.now() - started);
      // A fixer that ignores its worker's number works on the other copies too.
      for (const { name, message } of gate.changes > changesBefore ? await gate.drift() : [])
        gate.revoke(name, no(`${message}\nIt held until the other workers' copies were made.`));
    } finally {
      this.emit({ type: 'gate-finished' });
    }
  }

  environmentOf(index: number): Environment {
    return (this.all[index] ?? this.gate.firstCopy).environment;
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

  private announce(name: string, addedMs: number): void {
    const own = this.all.flatMap((copy) => {
      const result = this.gate.executions.find(name, copy)?.result as AssuranceResult | undefined;
      return result ? [{ worker: copy.worker ?? 0, result }] : [];
    });
    const copies = own.map(({ worker, result: { status, message } }) => ({
      worker,
      status,
      message,
    }));
    const before = this.gate.results.find((result) => result.name === name) as AssuranceResult;
    const durationMs = Math.round(before.durationMs + addedMs);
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
