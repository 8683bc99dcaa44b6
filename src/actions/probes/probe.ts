import { cannotTell, no, yes, type Answer } from '../../model/answer.js';
import type { Probe } from '../../model/definitions.js';
import { describeAction } from '../../model/describe.js';
import { formatDuration } from '../../model/duration.js';
import { expand, mapStrings } from '../../model/expand.js';
import { messageOf } from '../../model/failure.js';
import { lookUp } from '../../system/process/find-program.js';
import { addressOfUrl } from '../../system/routing/addresses.js';
import { rewriteText, rewriteVariables } from '../../system/routing/rewrite.js';
import { routesIn } from '../../system/routing/routes.js';
import { type ProbeContext, type ProbeOf } from './context.js';
import { probeDisk } from './disk.js';
import { probeFile } from './file.js';
import { probeHttp } from './http.js';
import { probeRedis } from './redis.js';
import { probePortFree, probeTcp } from './tcp.js';
import { probeTool } from './tool.js';

/** One try. Each probe lets go of what it holds, and throws, when its signal aborts. */
export async function runProbe(written: Probe, context: ProbeContext): Promise<Answer> {
  const stop = new AbortController();
  const abort = (): void => stop.abort();
  const timer = setTimeout(abort, context.timeoutMs);
  context.signal.addEventListener('abort', abort);
  let probe = written;
  try {
    context.signal.throwIfAborted();
    probe = mapStrings(written, (text) => expand(text, (name) => lookUp(context.env, name)));
    requireFilled(probe, written);
    return await ask(probe, { ...context, signal: stop.signal });
  } catch (error) {
    if (context.signal.aborted) return cannotTell('was interrupted');
    const subject = describeAction({ kind: 'probe', probe });
    if (!stop.signal.aborted) return cannotTell(`${subject}: ${messageOf(error)}`);
    return cannotTell(`${subject} timed out after ${formatDuration(context.timeoutMs)}`);
  } finally {
    clearTimeout(timer);
    context.signal.removeEventListener('abort', abort);
  }
}

/** An empty path is the project's folder, and every file contains "": both would always hold. */
function requireFilled(probe: Probe, written: Probe): void {
  for (const [key, value] of Object.entries(written)) {
    if (key === 'json' || (probe as Record<string, unknown>)[key] !== '') continue;
    throw new Error(`${String(value)} is empty`);
  }
}

async function ask(probe: Probe, context: ProbeContext): Promise<Answer> {
  switch (probe.kind) {
    case 'env':
      return probeEnv(probe, context);
    case 'file':
      return probeFile(probe, context);
    case 'disk':
      return probeDisk(probe, context);
    case 'tool':
      return probeTool(probe, context);
    case 'tcp':
      return probeTcp(probe, context);
    case 'portFree':
      return probePortFree(probe, context);
    case 'http':
      return probeHttp(probe, context);
    case 'database':
      return probeDatabase(probe, context);
    case 'log':
      return context.probes?.log?.(probe) ?? cannotTell('it has no service');
    case 'redis':
      return probeRedis(probe, context);
  }
}

/** An engine's client is given what a program that is not Node would be. */
async function probeDatabase(probe: ProbeOf<'database'>, context: ProbeContext): Promise<Answer> {
  if (!context.probes) return cannotTell('no engine is known here');
  const [routes, address = ''] = [routesIn(context.env), addressOfUrl(probe.url)];
  if (!routes) return context.probes.database(probe, context);
  if (routes.destinationOf(address) === 'refused')
    return no(`expected ${address} to answer, but the connection was refused`);
  const url = rewriteText(probe.url, routes.all());
  const env = rewriteVariables(context.env, routes.all(), routes.view.sockets);
  return context.probes.database({ ...probe, url }, { ...context, env });
}

function probeEnv({ names }: ProbeOf<'env'>, { env }: ProbeContext): Answer {
  const lacking = names.filter((name) => !lookUp(env, name));
  if (lacking.length === 0) return yes();
  const found = lacking.map((name) => `${name} ${lookUp(env, name) === '' ? 'empty' : 'unset'}`);
  return no(`expected ${lacking.join(', ')} to be set, found ${found.join(', ')}`);
}
