import { availableParallelism } from 'node:os';
import { assumedLoadMs, furtherWorkerPays } from './worker-pay.js';
import type { Worker } from './worker.js';
import type { Workload } from './workload.js';

/** How often to ask again whether a further worker is worth starting, while nothing else happens. */
const reconsiderMs = 25;

/** A place for one worker. A replacement takes the same place, and so the same number. */
export interface Slot {
  index: number;
  state: 'empty' | 'starting' | 'idle' | 'busy';
  worker?: Worker;
}

/** What it takes to judge whether a further worker will pay. */
export interface Costs {
  workload: Workload;
  /** From earlier runs. */
  loadMs?: number;
}

export interface SlotHooks {
  startWorker(index: number): Worker;
  onChange(): void;
  /** A worker could not start. None is started after that, so a broken set-up never loops. */
  onFailure(error: unknown): void;
}

/** The workers of a suite. They start as the work calls for them, no more at once than cores. */
export class WorkerSlots {
  private readonly slots: Slot[];
  private readonly started: Worker[] = [];
  private readonly cores = availableParallelism();
  private loading = 0;
  private broken = false;
  private readonly madeAt = performance.now();
  private reconsidering?: NodeJS.Timeout;

  constructor(
    size: number,
    private readonly hooks: SlotHooks,
    /** Left out if workers cost nothing to start. */
    private readonly costs?: Costs,
  ) {
    this.slots = Array.from({ length: size }, (_, index) => ({ index, state: 'empty' }));
  }

  /** How many slots have had a worker. */
  get used(): number {
    return this.slots.filter(({ worker }) => worker).length;
  }

  /** What the quickest worker of this run took to start. The others may have shared a core. */
  get loadMs(): number | undefined {
    const measured = this.started.flatMap(({ loadMs }) => loadMs ?? []);
    return measured.length > 0 ? Math.min(...measured) : undefined;
  }

  inState(...states: Slot['state'][]): Slot[] {
    for (const slot of this.slots) {
      if (slot.state === 'idle' && !slot.worker?.alive) slot.state = 'empty';
    }
    return this.slots.filter(({ state }) => states.includes(state));
  }

  /** Starts workers until there is one, idle or on its way, for each of `jobs`, while each pays. */
  growFor(jobs: number): void {
    const lacking = jobs - this.inState('idle', 'starting').length;
    for (const slot of this.inState('empty').slice(0, Math.max(0, lacking))) {
      if (this.broken || this.loading >= this.cores) return;
      if (!this.anotherPays()) return this.reconsiderSoon();
      slot.state = 'starting';
      void this.fill(slot).then((worker) => {
        slot.state = worker ? 'idle' : 'empty';
        this.hooks.onChange();
      });
    }
  }

  /** The slot's worker, replaced if it has died. Undefined if none can start. */
  async workerOf(slot: Slot): Promise<Worker | undefined> {
    if (slot.worker?.alive) return slot.worker;
    return this.broken ? undefined : this.fill(slot);
  }

  /** Stops every worker, and returns what went wrong. */
  async stop(): Promise<string[]> {
    clearTimeout(this.reconsidering);
    return (await Promise.all(this.started.map((worker) => worker.stop()))).flat();
  }

  private anotherPays(): boolean {
    if (!this.costs) return true;
    const unknownMs = Math.max(assumedLoadMs, performance.now() - this.madeAt);
    return furtherWorkerPays({
      ...this.costs.workload.now,
      loadMs: this.loadMs ?? this.costs.loadMs ?? unknownMs,
      readyWorkers: this.inState('idle', 'busy').length,
      loadingWorkers: this.inState('starting').length,
    });
  }

  private reconsiderSoon(): void {
    this.reconsidering ??= setTimeout(() => {
      this.reconsidering = undefined;
      this.hooks.onChange();
    }, reconsiderMs);
  }

  private async fill(slot: Slot): Promise<Worker | undefined> {
    try {
      const worker = (slot.worker = this.hooks.startWorker(slot.index));
      this.started.push(worker);
      this.loading++;
      const loaded = (): void => {
        this.loading--;
        this.hooks.onChange();
      };
      worker.loaded.then(loaded, loaded);
      await worker.ready;
      return worker;
    } catch (error) {
      this.broken = true;
      this.hooks.onFailure(error);
      return undefined;
    }
  }
}
