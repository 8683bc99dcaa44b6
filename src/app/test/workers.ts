import { availableParallelism } from 'node:os';
import type { Member, Variables } from '../../model/definitions.js';
import type { Hold, Store } from '../../store/store.js';
import type { Worker } from '../../suite/runner.js';

export function defaultWorkers(): number {
  return availableParallelism();
}

export function workerVariables(index: number, total: number): Variables {
  return {
    ASSURE_WORKER: String(index),
    ASSURE_WORKERS: String(total),
    CUCUMBER_WORKER_ID: String(index),
    // parallel_tests leaves the first empty, so that it uses the plain test database.
    TEST_ENV_NUMBER: index === 0 ? '' : String(index + 1),
  };
}

export interface Leasing {
  store: Store;
  suite: string;
  pool: string;
  members: Member[];
  onWait(holders: string): void;
  /** Given each hold's `lost` signal. */
  onHeld(lost: AbortSignal): void;
}

/** Wraps a suite's workers so that each holds a member of a pool from its start to its stop. */
export function leasingWorkers({
  store,
  suite,
  pool,
  members,
  ...hooks
}: Leasing): (start: (member: Member) => Worker) => Worker {
  const claim = {
    purpose: `a worker of the suite ${suite}`,
    leases: [{ pool, count: 1, from: members.map(({ id }) => id) }],
  };
  let holding = 0;
  const acquire = async (signal: AbortSignal): Promise<Hold | undefined> => {
    for (;;) {
      try {
        return await store.acquire(claim, {
          signal,
          onWait: (holders) => holding === 0 && hooks.onWait(holders),
        });
      } catch (error) {
        if (signal.aborted) return undefined;
        // The suite goes on with the workers that have a member, and this one keeps its place.
        if (holding === 0) throw error;
      }
    }
  };
  return (start) => {
    const stopping = new AbortController();
    let worker: Worker | undefined;
    const held = acquire(stopping.signal);
    const ready = held.then((hold) => {
      const member = members.find(({ id }) => id === hold?.members[pool]?.[0]);
      if (!hold || !member || stopping.signal.aborted) return undefined;
      holding++;
      hooks.onHeld(hold.lost);
      return (worker = start(member)).ready;
    });
    return {
      loaded: Promise.resolve(),
      ready,
      get alive() {
        return worker?.alive ?? false;
      },
      run: (job) => worker?.run(job) ?? Promise.resolve([]),
      async stop() {
        stopping.abort();
        const errors = (await worker?.stop()) ?? [];
        await held.then(
          (hold) => hold?.release(),
          () => {},
        );
        return errors;
      },
    };
  };
}
