import { availableParallelism } from 'node:os';
import type { CucumberSuite } from './config.js';
import type { Variables } from '../../model/definitions.js';
import { startProcess } from '../../system/process/child.js';
import { Log } from '../../system/logs/log.js';
import type { Workspace } from '../../system/workspace.js';
import { WorkerClient } from './worker-client.js';

/** What Node reads only as it starts, so that a waiting process cannot take it on later. */
const readAtStart = /^(NODE_|UV_|LD_|DYLD_|OPENSSL_|SSL_|LANG$|LC_)/;

interface Spare {
  worker: Promise<WorkerClient>;
  startedWith: string;
}

/** Worker processes started ahead of need. They have loaded cucumber-js, and none of the user's code. */
export class SpareWorkers {
  private readonly waiting: Spare[] = [];
  private wanted = 0;
  private booting = 0;

  constructor(
    private readonly suite: CucumberSuite,
    private readonly workspace: Workspace,
    private readonly env: () => Variables,
  ) {}

  /** Says how many more will be taken. They start a few at a time, leaving a core for the gate. */
  expect(count: number): void {
    this.wanted = count;
    const atOnce = Math.max(1, availableParallelism() - 1);
    while (this.waiting.length < this.wanted && this.booting < atOnce)
      this.waiting.push(this.start(this.env()));
  }

  take(env: Variables): Promise<WorkerClient> {
    this.wanted = Math.max(0, this.wanted - 1);
    const index = this.waiting.findIndex(({ startedWith }) => startedWith === startupOf(env));
    const [waiting = this.start(env)] = index < 0 ? [] : this.waiting.splice(index, 1);
    return waiting.worker;
  }

  async close(): Promise<void> {
    this.wanted = 0;
    await Promise.allSettled(
      this.waiting
        .splice(0)
        .map(async ({ worker }) => (await worker).child.end({ kind: 'aborted' })),
    );
  }

  private start(env: Variables): Spare {
    const log = new Log(this.workspace, `${this.suite.name}.spare`, 'none');
    const worker = startProcess(
      { kind: 'entry', entry: 'cucumber-worker.cjs' },
      { cwd: this.suite.cwd, env, log },
    ).then((child) => new WorkerClient(child));
    this.booting++;
    // One that cannot boot is found out when it is taken; no more are started meanwhile.
    worker
      .then(({ booted }) => booted)
      .then(
        () => {
          this.booting--;
          this.expect(this.wanted);
        },
        () => {},
      );
    return { worker, startedWith: startupOf(env) };
  }
}

export function startupOf(env: Variables): string {
  return JSON.stringify(
    Object.entries(env)
      .filter(([name]) => readAtStart.test(name))
      .sort(),
  );
}
