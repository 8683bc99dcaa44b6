import type { Copy } from '../gate/execution.js';
import type { GraphNode } from '../model/definitions.js';
import type { RunContext } from '../nodes/context.js';
import { choosePorts } from '../nodes/service/ports.js';
import type { Environment } from '../variables/environment.js';
import { workerVariables } from '../variables/worker-number.js';
import type { Session } from './session.js';

/** How many workers the other runs of a project may have before this one must wait. */
const othersWorkers = 250;

/** Gives each copy its worker number and its ports. A run that overlaps none gets the lowest numbers, whose copies are warm. */
export class CopyLeaser {
  private readonly copied: GraphNode[];
  private leased = 0;

  constructor(
    private readonly session: Session,
    private readonly context: RunContext,
  ) {
    this.copied = context.graph.nodes.filter(({ perWorker }) => perWorker);
  }

  /** The run's own, which also has the ports of the nodes that are not copied. */
  async first(): Promise<Copy> {
    const { context } = this;
    const { environment } = this.session;
    const common = context.graph.nodes.filter(({ perWorker }) => !perWorker);
    environment.provide(await choosePorts(common, { ...context, environment }));
    if (this.copied.length === 0) return { environment };
    // The health page only looks, so it may look at a copy that a run is using.
    const [worker = 0] = context.rules.checksOnly ? [] : await this.leaseNumbers(1);
    return this.copyFor(worker, environment);
  }

  async further(count: number): Promise<Copy[]> {
    const copies: Copy[] = [];
    for (const worker of await this.leaseNumbers(count))
      copies.push(await this.copyFor(worker, this.session.environment.fork()));
    return copies;
  }

  private async copyFor(worker: number, environment: Environment): Promise<Copy> {
    // A port from the real environment can serve only one copy.
    const overrides = environment === this.session.environment;
    environment.provide(workerVariables(worker), true);
    const context = { ...this.context, environment, worker };
    environment.provide(await choosePorts(this.copied, context, { overrides }), true);
    return { worker, environment };
  }

  private async leaseNumbers(count: number): Promise<number[]> {
    const { session, context } = this;
    const store = session.environment.variables.ASSURE_REDIS_URL
      ? context.store
      : context.machineStore;
    const pool = `the workers of ${context.project}`;
    this.leased += count;
    const from = Array.from({ length: this.leased + othersWorkers }, (_, number) => String(number));
    const hold = await store.acquire(
      { purpose: 'a run', leases: [{ pool, count, from }] },
      { signal: session.workspace.signal, onWait() {} },
    );
    session.defer(() => hold.release());
    return (hold.members[pool] ?? []).map(Number);
  }
}
