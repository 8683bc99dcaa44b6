// All that knows whether something is stale. A gate of plain checks never loads it.
import type { GraphNode, Variables } from '../model/definitions.js';
import type { Graph } from '../model/graph.js';
import type { GateContext } from '../nodes/context.js';
import { LastSuccess } from '../fingerprint/last-success.js';
import { Snapshots } from '../fingerprint/snapshots.js';
import { relianceOn } from '../nodes/service/records.js';
import { Service } from '../nodes/service/service.js';

export interface Tracked {
  service?: Service;
  lastSuccess?: LastSuccess;
}

export class Tracking {
  readonly snapshots: Snapshots;
  private readonly services = new Map<string, Service>();

  constructor(
    private readonly graph: Graph,
    context: GateContext,
    providedBy: (name: string) => Variables,
  ) {
    this.snapshots = new Snapshots(graph, context, providedBy);
  }

  of(node: GraphNode, context: GateContext): Tracked {
    const { graph, snapshots } = this;
    const isStarted = node.kind === 'assurance' && node.fix?.kind === 'start';
    const lastSuccess =
      node.inputs && !isStarted
        ? new LastSuccess(node, snapshots, context.workspace, context.worker)
        : undefined;
    if (node.kind === 'task' || (!isStarted && node.stopCommand === undefined))
      return { lastSuccess };
    const service = new Service(node, context, snapshots, (name) => graph.get(name) !== undefined);
    this.services.set(node.name, service);
    return { service, lastSuccess };
  }

  /** The locks to share, in the machine's store, so that no other run stops what this one has reached. */
  get reliances(): string[] {
    return [...this.services.values()].flatMap(({ answerer }) =>
      answerer ? relianceOn(answerer) : [],
    );
  }

  /** The assurances whose service another run has stopped or restarted since they were checked. */
  get replaced(): string[] {
    return [...this.services].flatMap(([name, service]) => (service.isUnchanged ? [] : name));
  }

  observeWrites(testsRan: boolean): void {
    for (const service of this.services.values()) service.observeWrites(testsRan);
  }
}
