import { availableParallelism } from 'node:os';
import type { CucumberSuite, Variables } from '../../model/definitions.js';
import { startProcess, type Child } from '../../system/child.js';
import { Log } from '../../system/log.js';
import type { Workspace } from '../../system/workspace.js';
import type { WorkerMessage } from './protocol.js';

/** What Node reads only as it starts, so that a waiting process cannot take it on later. */
const readAtStart = /^(NODE_|UV_|LD_|DYLD_|OPENSSL_|SSL_|LANG$|LC_)/;

interface Waiting {
  child: Promise<Child>;
  startedWith: string;
}

/** Worker processes started ahead of need. They have loaded cucumber-js, and none of the user's code. */
export class Standby {
  private readonly waiting: Waiting[] = [];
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

  take(env: Variables): Promise<Child> {
    this.wanted = Math.max(0, this.wanted - 1);
    const index = this.waiting.findIndex(({ startedWith }) => startedWith === startupOf(env));
    const [waiting = this.start(env)] = index < 0 ? [] : this.waiting.splice(index, 1);
    return waiting.child;
  }

  async close(): Promise<void> {
    this.wanted = 0;
    await Promise.allSettled(
      this.waiting.splice(0).map(async ({ child }) => (await child).end({ kind: 'aborted' })),
    );
  }

  private start(env: Variables): Waiting {
    const log = new Log(this.workspace, `${this.suite.name}.standby`, 'none');
    const child = startProcess(
      { kind: 'entry', entry: 'cucumber-worker.cjs' },
      { cwd: this.suite.cwd, env, log },
    );
    this.booting++;
    const booted = child.then(
      (started) =>
        new Promise<void>((resolve, reject) => {
          started.onMessage((message) => (message as WorkerMessage).type === 'booted' && resolve());
          started.ended.then(reject, reject);
        }),
    );
    // One that cannot boot is found out when it is taken; no more are started meanwhile.
    booted.then(
      () => {
        this.booting--;
        this.expect(this.wanted);
      },
      () => {},
    );
    return { child, startedWith: startupOf(env) };
  }
}

function startupOf(env: Variables): string {
  return JSON.stringify(
    Object.entries(env)
      .filter(([name]) => readAtStart.test(name))
      .sort(),
  );
}
