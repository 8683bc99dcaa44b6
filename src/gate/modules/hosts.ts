import { availableParallelism } from 'node:os';
import type { Variables } from '../../model/definitions.js';
import type { Channel } from '../../system/ipc/channel.js';
import { connectToChild } from '../../system/ipc/child.js';
import { Log } from '../../system/logs/log.js';
import { startProcess, type Child, type ChildOptions } from '../../system/process/child.js';
import { describeEnding, type Ending } from '../../system/process/ending.js';
import { preloadsCode } from '../../system/process/program.js';
import { Spares, type Booting } from '../../system/process/spares.js';
import type { Workspace } from '../../system/workspace.js';
import type { ModuleHostCalls, ModuleHostEvents } from './protocol.js';

/** assure's end of a process that makes one call. */
export interface Host {
  child: Child;
  channel: Channel<ModuleHostCalls>;
  /** Filled in by whoever takes it. */
  listener: Partial<ModuleHostEvents>;
}

type SpareHost = Host & Booting;

const mostSpares = 4;

/** Every call gets a new process. Starting one takes longer than most checks, so the next start early. */
export class ModuleHosts {
  private readonly spares: Spares<SpareHost>;
  private hasTypeScript = false;
  /** Whether a call has used `fetch`. Undefined until one has ended. */
  private fetched?: boolean;

  constructor(
    private readonly workspace: Workspace,
    private readonly env: () => Variables,
  ) {
    this.spares = new Spares((given) => this.startSpare(given), workspace.root, env, {
      booting: Math.min(availableParallelism(), mostSpares),
      waiting: mostSpares,
    });
  }

  /** Says which modules there are. If a gate follows, it is likely to call each. */
  announce(files: string[], gateFollows: boolean): void {
    this.hasTypeScript = files.some((file) => /\.[cm]?ts$/.test(file));
    if (gateFollows) this.expect(1);
  }

  /** Leaves a core to `work` until it has settled. */
  yieldTo(work: Promise<unknown>): void {
    this.spares.yieldTo(work);
  }

  expect(calls: number): void {
    // Such code would run in a spare before the assurances that it may rely on.
    if (!preloadsCode(this.env())) this.spares.expect(calls);
  }

  async take(options: ChildOptions): Promise<Host> {
    if (preloadsCode(options.env)) return startHost(options);
    const host = await this.spares.take(options.env);
    host.child.assign(options);
    return host;
  }

  /** Loading `fetch` takes as long as starting Node, so spares do it only if calls seem to want it. */
  noteCall({ fetched }: { fetched: boolean }): void {
    this.fetched ||= fetched;
  }

  close(): Promise<void> {
    return this.spares.close();
  }

  private async startSpare(env: Variables): Promise<SpareHost> {
    const { workspace } = this;
    const log = new Log(workspace, 'modules.spare', 'none');
    const host = await startHost({ cwd: workspace.root, env, log, leftovers: 'keep-daemons' });
    const wanted = { jiti: this.hasTypeScript, fetch: this.fetched ?? true };
    const booted = host.channel.call('preload', wanted);
    booted.catch(() => {});
    return { ...host, booted };
  }
}

export async function startHost(options: ChildOptions): Promise<Host> {
  const child = await startProcess({ kind: 'entry', entry: 'module-host.cjs' }, options);
  const listener: Host['listener'] = {};
  const events: ModuleHostEvents = {
    provide: (values) => listener.provide?.(values),
    warn: (text) => listener.warn?.(text),
  };
  const explain = (ending: Ending): Error => new Error(`it ${describeEnding(ending)}`);
  return { child, channel: connectToChild<ModuleHostCalls>(child, events, explain), listener };
}
