import type { Member } from '../../model/definitions.js';
import type { Hold } from '../../store/store.js';
import type { SuiteRun } from '../suite-run.js';
import type { Worker } from './worker.js';
import { unstarted } from '../outcomes.js';

/** A worker that has nothing to do for this long gives its member back. */
const idleMs = 200;

/** Wraps a suite's workers so that each keeps one member of a pool for as long as it has work. */
export function leasingWorkers(
  run: SuiteRun,
  pool: string,
): (start: (member: Member) => Worker) => Worker {
  const { store, suite, emit } = run;
  const members = run.membersOf(pool);
  const tellOfWait = (holders: string): void =>
    emit({ type: 'notice', level: 'info', text: `The suite ${suite} waits for ${holders}` });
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
          onWait: (holders) => holding === 0 && tellOfWait(holders),
        });
      } catch (error) {
        if (signal.aborted) return undefined;
        // The wait ran out, but other workers have members and the suite goes on: ask again.
        if (holding === 0) throw error;
      }
    }
  };
  return (start) => {
    const stopping = new AbortController();
    let lease: Promise<{ hold: Hold; worker: Worker } | undefined> | undefined;
    let returned: Promise<string[]> = Promise.resolve([]);
    let idle: NodeJS.Timeout | undefined;
    const take = async (signal: AbortSignal): NonNullable<typeof lease> => {
      const hold = await acquire(signal);
      const member = members.find(({ id }) => id === hold?.members[pool]?.[0]);
      if (!hold || !member) return undefined;
      holding++;
      run.endRunWith(hold.lost);
      return { hold, worker: start(member) };
    };
    const giveBack = (): Promise<string[]> => {
      const ending = lease?.catch(() => undefined);
      clearTimeout(idle);
      lease = undefined;
      return (returned = returned.then(async (earlier) => {
        const held = await ending;
        if (!held) return earlier;
        const errors = await held.worker.stop();
        holding--;
        await held.hold.release();
        return [...earlier, ...errors];
      }));
    };
    // Under a queue, an idle worker's member may be what another machine needs to finish the run.
    const rest = (): void => void (idle = setTimeout(() => void giveBack(), idleMs).unref());
    lease = take(stopping.signal);
    return {
      loaded: Promise.resolve(),
      ready: lease.then(rest),
      alive: true,
      async run(batch) {
        clearTimeout(idle);
        const held = await (lease ??= take(batch.signal));
        const reports = await held?.worker.run(batch);
        rest();
        return reports ?? batch.tests.map(() => unstarted('not-run', 'the run was interrupted'));
      },
      stop() {
        stopping.abort();
        return giveBack();
      },
    };
  };
}
