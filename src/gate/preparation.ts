import type { GraphNode, Variables } from '../model/definitions.js';
import type { Graph } from '../model/graph.js';
import type { GateContext } from '../nodes/context.js';
import type { Tracked, Tracking } from './tracking.js';

/** Gives each node what it runs with. The code for inputs, services and databases loads on first need. */
export class Preparation {
  /** Set once a node with inputs or a service has come up. */
  tracking?: Tracking;

  constructor(
    private readonly graph: Graph,
    private readonly context: GateContext,
    private readonly providedBy: (name: string) => Variables,
  ) {}

  async contextOf(node: GraphNode): Promise<GateContext> {
    const { context } = this;
    if (node.kind === 'task' || !node.perWorker) return { ...context, worker: undefined };
    if (node.check.kind !== 'database') return context;
    const { snapshots } = await this.startTracking();
    const { DatabaseCopy } = await import('../nodes/database/execution.js');
    return { ...context, database: new DatabaseCopy(node, node.check, context, snapshots) };
  }

  async tracked(node: GraphNode): Promise<Tracked> {
    const leavesRunning =
      node.kind === 'assurance' && (node.fix?.kind === 'start' || node.stopCommand);
    const isDatabase = node.kind === 'assurance' && node.check.kind === 'database';
    if (isDatabase || !(node.inputs || leavesRunning)) return {};
    return (await this.startTracking()).of(node, await this.contextOf(node));
  }

  private async startTracking(): Promise<Tracking> {
    const { Tracking } = await import('./tracking.js');
    return (this.tracking ??= new Tracking(this.graph, this.context, this.providedBy));
  }
}
