import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as pause } from 'node:timers/promises';
import { codeOf, Failure, messageOf } from '../model/failure.js';
import type { RunResult } from '../model/results.js';
import { healthOf, renderHealthJson, type Reading } from '../report/health.js';
import { historyLength, renderHealthPage, type HealthView } from '../report/html/health-page.js';

export interface ServeOptions {
  host: string;
  port: number;
  /** The pause between the end of one run of the checks and the start of the next. */
  intervalMs: number;
  project: string;
  signal: AbortSignal;
  check(): Promise<RunResult>;
  onListening(url: string): void;
}

/** What requests are answered with. It is made once for each run of the checks. */
interface Published {
  healthy: boolean;
  page: string;
  json: string;
}

/** Serves the latest results until the signal aborts. A request never starts a check. */
export async function serve(options: ServeOptions): Promise<void> {
  const { project, intervalMs, signal } = options;
  let view: HealthView = { project, intervalMs, history: [] };
  let published = publish(view);
  const server = createServer((request, response) => answer(request, response, published));
  const url = await listen(server, options);
  try {
    options.onListening(url);
    while (!signal.aborted) {
      const result = await options.check();
      view = withReading(view, { at: new Date(), result });
      published = publish(view);
      await pause(intervalMs, undefined, { signal }).catch(() => {});
    }
  } finally {
    server.close();
    server.closeAllConnections();
  }
}

function withReading(view: HealthView, latest: Reading): HealthView {
  const health = healthOf(latest);
  const history = [...view.history, { at: latest.at, health }].slice(-historyLength);
  const since = health === healthOf(view.latest) ? view.since : latest.at;
  return { ...view, latest, history, since };
}

function publish(view: HealthView): Published {
  return {
    healthy: healthOf(view.latest) === 'healthy',
    page: renderHealthPage(view),
    json: renderHealthJson(view.latest),
  };
}

function answer(request: IncomingMessage, response: ServerResponse, published: Published): void {
  const send = (status: number, type: string, body: string): void => {
    response.writeHead(status, {
      'content-type': `${type}; charset=utf-8`,
      'content-length': Buffer.byteLength(body),
      'cache-control': 'no-store',
      'x-content-type-options': 'nosniff',
      allow: 'GET, HEAD',
    });
    response.end(body);
  };
  const [path] = (request.url ?? '').split('?');
  if (request.method !== 'GET' && request.method !== 'HEAD') {
    send(405, 'text/plain', 'Only GET and HEAD are allowed.\n');
  } else if (path === '/') {
    send(200, 'text/html', published.page);
  } else if (path === '/health' || path === '/health/') {
    send(published.healthy ? 200 : 503, 'application/json', published.json);
  } else {
    send(404, 'text/plain', 'Not found. There is / for people, and /health for monitors.\n');
  }
}

async function listen(server: Server, { host, port }: ServeOptions): Promise<string> {
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    const code = codeOf(error);
    const why = code === 'EADDRINUSE' ? 'the port is in use' : messageOf(error);
    const flag = code === 'EADDRINUSE' || code === 'EACCES' ? '--port' : '--host';
    throw new Failure('system', `Cannot listen on ${host}, port ${port}: ${why}.`, {
      hint: `Choose another with ${flag}`,
    });
  }
  const bound = (server.address() as AddressInfo).port;
  return `http://${host.includes(':') ? `[${host}]` : host}:${bound}/`;
}
