import { chmodSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ReplacedAddress, Variables } from '../../model/definitions.js';
import { makeFolder } from '../files/io.js';
import { shimFolder } from '../observer/preload.js';
import { shimScript } from '../observer/shim.js';
import { addressOf } from './addresses.js';
import { fenceVariable, type Fence } from './fence.js';
import { localhostVariable, Routes, type LocalhostView, type Route } from './routes.js';
import { routingPreload } from './start.js';

export interface LocalhostOptions extends Pick<
  LocalhostView,
  'moves' | 'absent' | 'shared' | 'suite' | 'notesServers'
> {
  /** Routes that only this program and its children have. */
  own?: (readonly [ReplacedAddress, Route])[];
  /** It can connect to nothing but what is routed. */
  isConfined?: boolean;
}

/** The localhost in which a service was started. */
export interface StartedRoutes {
  folder: string;
  guarded: string[];
  /** The true port of each guarded address, as the variables of its programs have it. */
  ports: Record<string, number>;
  fence?: Fence;
}

/** One shard's or one copy's localhost, as assure sees it. */
export class Localhost {
  readonly routes: Routes;
  /** This run establishes something with `replaces`, so all that the gate runs is routed. */
  replacesAny = false;
  /** The replaced addresses whose nodes this run leaves out. */
  absent: string[] = [];

  /** `fence` gives the run's, as it is at that moment. */
  constructor(
    view: LocalhostView,
    readonly fence: () => Fence | undefined,
  ) {
    const { folder } = view;
    this.routes = new Routes(view);
    for (const name of ['routes', 'asks', 'bin']) makeFolder(join(folder, name), 0o700);
    const shim = join(shimFolder(folder), 'node');
    const script = shimScript(folder, routingPreload, localhostVariable, JSON.stringify(view));
    writeFileSync(`${shim}.${process.pid}`, script);
    chmodSync(`${shim}.${process.pid}`, 0o700);
    renameSync(`${shim}.${process.pid}`, shim);
  }

  /** From now on, and after this run too, the address leads there. */
  lead({ host, port }: ReplacedAddress, route: Route): void {
    const address = addressOf(host, port);
    const known = this.routes.find(address);
    // A Node server has noted the spelling of loopback that it listens on.
    const kept = known?.port === route.port ? known.host : undefined;
    this.routes.set(address, { ...route, host: route.host ?? kept });
    this.keep(route.port);
  }

  /** This port is already the copy's own, so whoever listens on it is not moved. */
  keep(port: number): void {
    // A port from the real environment may be the very one that is replaced.
    if (!this.routes.isGuarded(addressOf('', port))) this.routes.set(addressOf('', port), { port });
  }

  /** With these in its environment as it starts, a program is in this localhost. */
  variables({ own, isConfined, ...options }: LocalhostOptions = {}): Variables {
    const routes = own?.map(([{ host, port }, route]) => [addressOf(host, port), route] as const);
    const view = {
      ...this.routes.view,
      absent: this.absent,
      ...options,
      own: routes && Object.fromEntries(routes),
    };
    const only = isConfined && [...new Routes(view).all().values()].map(({ port }) => port);
    const fence = only ? { ports: [], sockets: [], ...this.fence(), only } : this.fence();
    return { [localhostVariable]: JSON.stringify(view), ...fenceVariables(fence) };
  }
}

export function fenceVariables(fence: Fence | undefined): Variables {
  return fence ? { [fenceVariable]: JSON.stringify(fence) } : {};
}
