// Playwright's `webServer`: at a replaced address the copy serves, and any other belongs to the shard.
import type { Variables } from '../../../model/definitions.js';
import { addressOf, addressOfUrl, isLocal } from '../addresses.js';
import { askRun } from '../ask.js';
import { fenceVariable, joinFences, type Fence } from '../fence.js';
import { localhostVariable, type Routes } from '../routes.js';

interface WebServer {
  command?: string;
  url?: string;
  port?: number;
  reuseExistingServer?: boolean;
}

/** Playwright's private class for a loaded config. Only the runner reads `webServers`, just before it starts them. */
export interface PlaywrightConfig {
  webServers: WebServer[];
  projects: { project?: { webServer?: WebServer[] } }[];
}

/** Returns a function that says whether the runner has asked for them. */
export function routeWebServers(
  prototype: PlaywrightConfig,
  routes: Routes,
  handedOn: Variables,
): () => boolean {
  const written = new WeakMap<PlaywrightConfig, WebServer[]>();
  let wasAsked = false;
  Object.defineProperty(prototype, 'webServers', {
    set(this: PlaywrightConfig, servers: WebServer[]) {
      written.set(this, servers);
    },
    get(this: PlaywrightConfig) {
      wasAsked = true;
      for (const { project } of this.projects)
        if (project?.webServer) project.webServer = adopt(project.webServer, routes, handedOn);
      return adopt(written.get(this) ?? [], routes, handedOn);
    },
  });
  return () => wasAsked;
}

function adopt(servers: WebServer[], routes: Routes, handedOn: Variables): WebServer[] {
  return servers.map((server) => {
    const address = server.port ? addressOf('', server.port) : addressOfUrl(server.url ?? '');
    if (!address) return server;
    const route = routes.find(address);
    const isCopy = route !== undefined && route.pid === undefined;
    if (isCopy && routes.isGuarded(address)) {
      // Its command runs only if the copy does not answer, and must not start a second server.
      const command = `echo The copy at ${address} does not answer at the URL of this webServer. 1>&2 && exit 1`;
      return { ...server, command, reuseExistingServer: true };
    }
    // What the gate has established, on a copy's own port or for all shards, is the run's own.
    const isOfGate = isCopy || routes.view.shared?.includes(address);
    if (routes.view.moves && isLocal(address) && !isOfGate) guard(address, routes, handedOn);
    return server;
  });
}

/** For this process and all that it starts from now on. */
function guard(address: string, routes: Routes, handedOn: Variables): void {
  const { view } = routes;
  const answer = askRun(view.folder, [address]);
  const problem = answer ? answer.problem : `assure did not answer when asked to guard ${address}.`;
  if (problem) {
    routes.note('problem', address, `The webServer cannot start: ${problem}`);
    throw Object.assign(new Error(problem), { stack: problem });
  }
  if (!routes.isGuarded(address)) view.guarded.push(address);
  process.env[localhostVariable] = handedOn[localhostVariable] = JSON.stringify(view);
  const { fence } = answer ?? {};
  const before = JSON.parse(handedOn[fenceVariable] ?? 'null') as Fence | null;
  if (fence) handedOn[fenceVariable] = JSON.stringify(joinFences(before ?? undefined, fence));
  routes.note('webServer', address, fence && JSON.stringify(fence));
}
