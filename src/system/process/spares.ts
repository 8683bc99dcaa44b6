import type { Variables } from '../../model/definitions.js';
import { installMarkOf } from '../cache/installs.js';
import type { Child } from './child.js';

/** What Node reads only as it starts, so that a waiting process cannot take it on later. */
const readAtStart = /^(NODE_|UV_|LD_|DYLD_|OPENSSL_|SSL_|LANG$|LC_|(https?|no)_proxy$)/i;

export interface Booting {
  child: Child;
  /** Resolves once it is ready for a job, and rejects if it ends first. */
  booted: Promise<unknown>;
}

interface Spare<T> {
  process: Promise<T>;
  startedWith: string;
  installMark: string;
}

/** Processes started ahead of need. They have loaded their libraries, and none of the user's code. */
export class Spares<T extends Booting> {
  private readonly waiting: Spare<T>[] = [];
  private readonly endings: Promise<unknown>[] = [];
  private wanted = 0;
  private booting = 0;

  constructor(
    private readonly startOne: (env: Variables) => Promise<T>,
    private readonly cwd: string,
    private readonly env: () => Variables,
    private readonly limits: { booting: number; waiting: number },
  ) {}

  /** Says how many more will be taken. */
  expect(count: number): void {
    this.wanted = count;
    const { booting, waiting } = this.limits;
    while (this.waiting.length < Math.min(this.wanted, waiting) && this.booting < booting)
      this.waiting.push(this.start(this.env()));
  }

  take(env: Variables): Promise<T> {
    // A fixer may have installed other versions of the libraries that they have loaded.
    const installMark = installMarkOf(this.cwd);
    this.end((spare) => spare.installMark !== installMark);
    const index = this.waiting.findIndex(({ startedWith }) => startedWith === startupOf(env));
    const [taken = this.start(env)] = index < 0 ? [] : this.waiting.splice(index, 1);
    this.expect(Math.max(0, this.wanted - 1));
    return taken.process;
  }

  /** Leaves a core to `work` until it has settled. */
  yieldTo(work: Promise<unknown>): void {
    this.booting++;
    const done = (): void => this.bootNext();
    work.then(done, done);
  }

  async close(): Promise<void> {
    this.wanted = 0;
    this.end(() => true);
    await Promise.all(this.endings);
  }

  private end(isUnwanted: (spare: Spare<T>) => boolean): void {
    for (const spare of this.waiting.filter(isUnwanted)) {
      this.waiting.splice(this.waiting.indexOf(spare), 1);
      const ending = spare.process.then(({ child }) => child.end({ kind: 'aborted' }));
      this.endings.push(ending.catch(() => {}));
    }
  }

  private start(env: Variables): Spare<T> {
    const installMark = installMarkOf(this.cwd);
    const process = this.startOne(env);
    this.booting++;
    // One that cannot boot is found out when it is taken, and starts no other.
    process
      .then(({ booted }) => booted)
      .then(
        () => this.bootNext(),
        () => this.booting--,
      );
    return { process, startedWith: startupOf(env), installMark };
  }

  private bootNext(): void {
    this.booting--;
    this.expect(this.wanted);
  }
}

export function startupOf(env: Variables): string {
  return JSON.stringify(
    Object.entries(env)
      .filter(([name]) => readAtStart.test(name))
      .sort(),
  );
}
