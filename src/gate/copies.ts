// The copies of `perWorker` assurances. The run's own gate has the first worker's; each further
// worker gets a gate of its own, which runs only those assurances.
import { availableParallelism } from 'node:os';
import { no, type Answer } from '../model/answer.js';
import type { Assurance } from '../model/definitions.js';
import type { Emit } from '../model/events.js';
import type { Graph } from '../model/graph.js';
import type { AssuranceResult, DriftResult } from '../model/results.js';
import { holds } from '../model/verdict.js';
import type { Environment } from '../variables/environment.js';
import { Gate } from './gate.js';
import { workerVariables } from '../variables/worker-number.js';

/** Gives that many worker numbers, which no overlapping run has. */
export type LeaseNumbers = (count: number) => Promise<number[]>;

export class Copies {
  /** One for each worker, the run's own first. */
  readonly gates: Gate[];

  constructor(
    private readonly graph: Graph,
    private readonly first: Gate,
    private readonly leaseNumbers: LeaseNumbers,
  ) {
    this.gates = [first];
  }

  /** The `perWorker` assurances among these and what they need, but for those that do not hold. */
  among(names: Iterable<string>): string[] {
    return this.graph
      .plan(names)
      .filter((node) => node.kind === 'assurance' && node.perWorker)
      .flatMap(({ name }) => (this.first.firstFailing([name]) ? [] : name));
  }

  /** Sees to it that `count` workers have a copy of each. One that cannot be made closes the gate. */
  async ensure(names: string[], count: number): Promise<void> {
    const { gates, first } = this;
    if (names.length === 0 || count <= 1) return;
    const { emit } = first.context.workspace;
    const started = performance.now();
    for (const worker of count > gates.length ? await this.leaseNumbers(count - gates.length) : [])
      gates.push(await this.gateFor(worker));
    const waiting = gates
      .slice(1, count)
      .filter((gate) => names.some((name) => !gate.resultOf(name)));
    if (waiting.length === 0) return;
    emit({ type: 'gate-started', names });
    try {
      const work = async (): Promise<void> => {
        for (let gate; (gate = waiting.shift());) await gate.ensure(names);
      };
      const lanes = Array.from({ length: Math.max(4, availableParallelism()) }, work);
      // All must have ended before the run does, even if one throws.
      await Promise.allSettled(lanes);
      await Promise.all(lanes);
      for (const name of names) first.amend(this.resultOfAll(name, performance.now() - started));
      if (gates.slice(1).some(({ acted }) => acted)) await this.recheck();
    } finally {
      emit({ type: 'gate-finished' });
    }
  }

  environmentOf(index: number): Environment {
    return (this.gates[index] ?? this.first).context.environment;
  }

  /** Of every copy, and of all else that the gate established. */
  async drift(): Promise<DriftResult[]> {
    const drifted = await this.first.drift();
    for (const gate of this.gates.slice(1)) {
      for (const { name, message } of await gate.drift()) {
        if (drifted.some((known) => known.name === name)) continue;
        drifted.push({ name, message: `for worker ${gate.context.worker}, ${message}` });
      }
    }
    return drifted;
  }

  /** Closes the gate if another run has replaced a service with one that is wrong for this run. */
  async confirmServices(): Promise<void> {
    for (const gate of this.gates) {
      await gate.confirmServices();
      const undone = gate.assurances.filter((result) => gate !== this.first && !holds(result));
      for (const { name } of undone) this.first.amend(this.resultOfAll(name, 0));
    }
  }

  async repeatFixer(name: string): Promise<Answer | undefined> {
    const answers: (Answer | undefined)[] = [];
    for (const gate of this.gates) answers.push(await gate.repeatFixer(name));
    return answers.find((answer) => answer && answer.kind !== 'holds') ?? answers[0];
  }

  /** A fixer that is not really for one worker undoes the others' copies. */
  private async recheck(): Promise<void> {
    this.first.acted = true;
    for (const { name, message } of await this.drift())
      this.first.revoke(name, no(`${message}\nIt held until the other workers' copies were made.`));
  }

  private async gateFor(worker: number): Promise<Gate> {
    const { context, rules } = this.first;
    const isCopied = (node: Assurance): boolean => node.perWorker === true;
    const { provided } = context.environment;
    const common = this.graph.nodes.flatMap((node) => {
      if (node.kind === 'assurance' && isCopied(node)) return [];
      const ports = node.kind === 'assurance' ? (node.ports ?? []) : [];
      return [
        ...Object.entries(provided).filter(([name]) => ports.includes(name)),
        ...Object.entries(this.first.providedBy(node.name)),
      ];
    });
    const environment = context.environment.fork(Object.fromEntries(common));
    const emit: Emit = (event) => {
      if (!/^(gate-|node-finished)/.test(event.type)) context.workspace.emit(event);
    };
    const own = { ...context, worker, environment, workspace: { ...context.workspace, emit } };
    const { choosePorts } = await import('../nodes/service/ports.js');
    const ports = await choosePorts(this.graph.assurances.filter(isCopied), own, {
      overrides: false,
    });
    environment.provide({ ...workerVariables(worker), ...ports }, true);
    return new Gate(this.graph, own, { ...rules, base: this.first, vouched: undefined });
  }

  private resultOfAll(name: string, addedMs: number): AssuranceResult {
    const own = this.gates.flatMap((gate) => {
      const result = gate.resultOf(name) as AssuranceResult | undefined;
      return result ? [{ worker: gate.context.worker ?? 0, result }] : [];
    });
    const [{ result: before }] = own as [(typeof own)[number]];
    // The first gate's result may speak for all already, and its first entry for its own copy.
    const copies = own.map(({ worker, result }, at) => {
      const { status, message } = (at === 0 && holds(result) && result.copies?.[0]) || result;
      return { worker, status, message };
    });
    const durationMs = Math.round(before.durationMs + addedMs);
    const bad = own.find(({ result }) => !holds(result));
    if (bad) {
      const message = `for worker ${bad.worker}, ${bad.result.message}`;
      return { ...bad.result, message, durationMs, copies };
    }
    const made = copies.filter(({ status }) => status === 'fixed');
    const message = `${made.length > 0 ? `${made.length} of ` : ''}${copies.length} copies`;
    return { ...before, status: made.length > 0 ? 'fixed' : 'held', message, durationMs, copies };
  }
}
