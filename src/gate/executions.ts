import type { GraphNode } from '../model/definitions.js';
import type { Graph } from '../model/graph.js';
import type { NodeResult } from '../model/results.js';
import type { Copy, CreateExecution, Execution } from './execution.js';

/** An execution, with what the gate remembers of it. */
export interface Entry {
  node: GraphNode;
  copy: Copy;
  execution: Execution;
  /** Of this copy alone. Set once the node has run. */
  result?: NodeResult;
  /** How many fixers had run when it was last checked. */
  fixersSeen?: number;
  /** How many fixers and tasks had run when it was last known not to be outdated. */
  changesSeen?: number;
}

/** Makes one execution for each node and copy, when it is first wanted. */
export class Executions {
  private readonly entries = new Map<Copy, Map<string, Entry>>();
  private readonly inOrder = new Set<Entry>();

  constructor(
    private readonly graph: Graph,
    private readonly firstCopy: Copy,
    private readonly create: CreateExecution,
  ) {}

  /** Those that have run, in that order. */
  get finished(): Entry[] {
    return [...this.inOrder];
  }

  finishedIn(copy: Copy): Entry[] {
    return this.finished.filter((entry) => entry.copy === copy);
  }

  find(name: string, copy: Copy): Entry | undefined {
    return this.entries.get(this.ownerOf(name, copy))?.get(name);
  }

  entryOf(node: GraphNode, wanted: Copy): Entry {
    const known = this.find(node.name, wanted);
    if (known) return known;
    const copy = this.ownerOf(node.name, wanted);
    const execution = this.create(node, {
      environment: copy.environment,
      worker: node.perWorker ? copy.worker : undefined,
      providedBy: (name) => this.find(name, copy)?.execution.provided ?? {},
      first: copy === this.firstCopy ? undefined : this.entryOf(node, this.firstCopy).execution,
    });
    const entry = { node, copy, execution };
    this.entries.set(
      copy,
      (this.entries.get(copy) ?? new Map<string, Entry>()).set(node.name, entry),
    );
    return entry;
  }

  finish(entry: Entry, result: NodeResult): void {
    entry.result = result;
    this.inOrder.add(entry);
  }

  async close(): Promise<void> {
    const all = [...this.entries.values()].flatMap((byName) => [...byName.values()]);
    await Promise.allSettled(all.map(async ({ execution }) => await execution.close?.()));
  }

  /** All copies share the first one's nodes that are not `perWorker`. */
  private ownerOf(name: string, copy: Copy): Copy {
    return this.graph.get(name)?.perWorker ? copy : this.firstCopy;
  }
}
