// eslint-disable-next-line no-restricted-syntax -- Only the type, of processes that the user starts.
import type { ChildProcess } from 'node:child_process';
import { subscribe } from 'node:diagnostics_channel';
import type { ClientRequest } from 'node:http';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { commandsAreRunning } from '../../system/process/shell-spawn.js';
import { FloatingPromises } from './floating-promises.js';
import type { HostLink } from './host-link.js';

/** How long the user's own promises have to settle. One that is still pending then is an error. */
const usersPromisesMs = 5000;
/** How long other work has to fail. A library may keep a promise pending for good, so that is no error. */
const otherWorkMs = 1000;

const briefRequest = /^(FSReq|CloseReq|GetAddrInfoReq|GetNameInfoReq|ConnectWrap)/;

/** Sees what a check or task starts and does not wait for. An idle socket or a timer is not work. */
export class UnawaitedWork {
  private fetches = 0;
  private readonly requests = new Set<ClientRequest>();
  private readonly children: ChildProcess[] = [];
  private promises?: FloatingPromises;

  /** Made before the module loads, which may keep `fetch` under another name. */
  constructor(private readonly link: HostLink) {
    const { fetch } = globalThis;
    globalThis.fetch = (...args) => {
      this.fetches++;
      return fetch(...args).finally(() => this.fetches--);
    };
    subscribe('child_process', (message) => {
      this.children.push((message as { process: ChildProcess }).process);
    });
    subscribe('http.client.request.start', (message) => {
      const { request } = message as { request: ClientRequest };
      this.requests.add(request);
      request.once('close', () => this.requests.delete(request));
    });
    subscribe('http.client.response.finish', (message) => {
      this.requests.delete((message as { request: ClientRequest }).request);
    });
  }

  watchPromises(): void {
    this.promises = new FloatingPromises();
  }

  /** Gives what is left the time to fail, and says what is under way that should not be. */
  async finish(): Promise<string | undefined> {
    const started = performance.now();
    const { promises } = this;
    try {
      for (; ; await sleep(5)) {
        // Node tells of a rejection only once the microtasks have run.
        await nextTurn();
        const named = this.underWay();
        if (named) return named;
        const waited = performance.now() - started;
        if (promises?.has('work')) {
          if (waited > usersPromisesMs) return 'a promise was still pending';
          continue;
        }
        const busy =
          promises?.has('maybe') ||
          process.getActiveResourcesInfo().some((name) => briefRequest.test(name));
        if (!busy || waited > otherWorkMs) return undefined;
      }
    } finally {
      promises?.stop();
    }
  }

  private underWay(): string | undefined {
    if (this.link.polls > 0) return 'eventually() was still trying';
    if (commandsAreRunning()) return 'a $ command was still running';
    if (this.fetches > 0) return 'a fetch was still under way';
    if ([...this.requests].some(({ destroyed }) => !destroyed))
      return 'an HTTP request was still under way';
    // One that was unref'd is left on purpose. One with a channel of its own, as a browser has, idles.
    if (!process.getActiveResourcesInfo().includes('ProcessWrap')) return undefined;
    const child = this.children.find(
      ({ pid, exitCode, signalCode, killed, stdio }) =>
        pid !== undefined && exitCode === null && !signalCode && !killed && stdio.length <= 3,
    );
    return child && `the process ${child.spawnfile} was still running`;
  }
}
