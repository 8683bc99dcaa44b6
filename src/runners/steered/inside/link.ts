// The runner's end of the connection. This folder's code runs inside the user's runner.
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { openChannel, type Channel } from '../../../system/ipc/channel.js';
import { socketTransport } from '../../../system/ipc/socket.js';
import {
  settingsVariable,
  type ListedItem,
  type RunnerCalls,
  type RunnerFacts,
  type RunnerOrigin,
  type RunnerSettings,
} from '../protocol.js';

let settings: RunnerSettings | undefined;

export function isUnderAssure(): boolean {
  return settings !== undefined || Boolean(process.env[settingsVariable]);
}

/** Read once, since tests may replace `process.env`. */
export function runnerSettings(): RunnerSettings {
  const file = process.env[settingsVariable] ?? '';
  return (settings ??= JSON.parse(readFileSync(file, 'utf8')) as RunnerSettings);
}

/** A connection to assure. It keeps the process alive only while a call waits for its answer. */
export class Link {
  private readonly socket = connect(runnerSettings().socket).unref();
  private readonly channel = openChannel<RunnerCalls>(socketTransport(this.socket), {});
  private waiting = 0;
  /** Once assure has chosen: the refs that the run's other shards have. */
  others: string[] = [];

  constructor() {
    this.socket.on('close', () => this.channel.close(new Error('assure has gone')));
  }

  readonly call: Channel<RunnerCalls>['call'] = (name, ...args) => {
    this.waiting++;
    this.socket.ref();
    return this.channel.call(name, ...args).finally(() => {
      if (--this.waiting === 0) this.socket.unref();
    });
  };

  readonly notify: Channel<RunnerCalls>['notify'] = (name, ...args) =>
    this.channel.notify(name, ...args);

  /** Says what there is to run, and waits for assure's choice. */
  async choose(items: ListedItem[], facts: RunnerFacts): Promise<string[] | undefined> {
    const choice = await this.call('listed', items, facts, runnerSettings().origin as RunnerOrigin);
    Object.assign(process.env, choice?.variables);
    this.others = choice?.others ?? [];
    return choice?.refs;
  }

  /** The same, but ends the process if nothing is to run. */
  async chooseOrExit(items: ListedItem[], facts: RunnerFacts): Promise<string[]> {
    // The later steps of a script must not take a listing for tests that passed.
    return (await this.choose(items, facts)) ?? process.exit(Number(runnerSettings().isWrapped));
  }

  close(): void {
    this.socket.end();
  }
}
