// Loads users' modules, and calls one function of one of them.
import { basename } from 'node:path';
import { format } from 'node:util';
import type { Shell } from 'zx/core';
import { cannotTell, neverStarted, type Answer } from '../../model/answer.js';
import type { Variables } from '../../model/definitions.js';
import { connectToParent, exitAfterNextMessage } from '../../system/ipc/parent.js';
import { passOnOutput } from '../../system/process/shell-spawn.js';
import { usersFrames } from '../../system/logs/stack.js';
import { refusalOf } from '../../variables/provided.js';
import { createDollar } from './dollar.js';
import { hostLink, type HostLink } from './host-link.js';
import { loadDefaultExport } from './load.js';
import type { ModuleContext } from './module-context.js';
import type {
  ModuleDescription,
  ModuleHostCalls,
  ModuleHostEvents,
  ModuleMember,
} from './protocol.js';
import { UnawaitedWork } from './unawaited.js';
import { answerToDone, answerToReturned, answerToThrown } from './verdict.js';

const stopping = new AbortController();
const rejections = new Set<unknown>();
let shell: Shell | undefined;

const context: ModuleContext = {
  get $() {
    return (shell ??= createDollar());
  },
  get signal() {
    // Code that waits for the signal is not stuck, and gets the grace period to act on it.
    process.channel?.ref();
    process.once('SIGTERM', () => stopping.abort(new Error('timed out or interrupted')));
    return stopping.signal;
  },
  get member() {
    return JSON.parse(process.env.ASSURE_MEMBER ?? 'null') as ModuleContext['member'];
  },
  env: process.env,
  log: (...values) => void process.stdout.write(`${format(...values)}\n`),
  provide(given) {
    const values: Variables = {};
    for (const [name, value] of Object.entries(given)) {
      const plain = ['string', 'number', 'boolean'].includes(typeof value);
      const refusal = plain
        ? refusalOf(name, String(value))
        : `the value of ${name} is not a string`;
      if (refusal) throw new TypeError(`provide() was refused: ${refusal}`);
      values[name] = process.env[name] = String(value);
    }
    parent.notify('provide', values);
  },
};

/** Settles like `work`, but also when it crashes in a callback or can never settle. */
function guarded<T>(work: () => Promise<T>): Promise<T> {
  process.channel?.unref();
  return new Promise<T>((resolve, reject) => {
    process
      .removeAllListeners('beforeExit')
      .removeAllListeners('uncaughtException')
      .removeAllListeners('unhandledRejection');
    process.on('beforeExit', () =>
      reject(new Error('it waits for a promise that can never settle')),
    );
    process.on('uncaughtException', reject);
    process.on('unhandledRejection', (reason: Error) => {
      rejections.add(reason);
      reject(reason);
    });
    work().then(resolve, reject);
  });
}

async function describe(path: string): Promise<ModuleDescription> {
  const marked = (_: string, value: unknown): unknown =>
    typeof value === 'function' ? { $function: true } : value;
  try {
    const json = JSON.stringify(await guarded(() => loadDefaultExport(path)), marked) as
      string | undefined;
    return { exported: json && JSON.parse(json) };
  } catch (error) {
    const [message = ''] = answerToThrown(error).message.split(/\s*\n/);
    return { unloadable: { message, line: lineIn(path, error) } };
  }
}

function lineIn(path: string, error: unknown): number | undefined {
  const [, after = ''] = String((error as Error | undefined)?.stack).split(`${basename(path)}:`);
  return parseInt(after) || undefined;
}

async function call(path: string, member: ModuleMember): Promise<Answer> {
  let stage = 'loading' as 'loading' | 'running' | 'returned';
  const link: HostLink = { polls: 0 };
  Object.assign(globalThis, { [hostLink]: link });
  // A fixer may leave things running, and its check decides.
  const work = member === 'fix' ? undefined : new UnawaitedWork(link);
  try {
    return await guarded(async () => {
      const exported = await loadDefaultExport(path);
      stage = 'running';
      const bareTask = typeof exported === 'function';
      const owner = (bareTask ? { run: exported } : exported) as Record<
        typeof member,
        (context: ModuleContext) => unknown
      >;
      work?.watchPromises();
      const value = await owner[member](context);
      stage = 'returned';
      const answer = member === 'check' ? answerToReturned(value) : answerToDone(value);
      const underWay =
        answer.kind === 'holds' || value === undefined ? await work?.finish() : undefined;
      if (underWay) return cannotTell(`${member}() returned while ${underWay}: await it`);
      if (process.exitCode)
        return cannotTell(`${member}() set process.exitCode to ${process.exitCode}`);
      return answer;
    });
  } catch (error) {
    const answer = answerToThrown(error);
    const unawaited = stage === 'returned' || rejections.has(error);
    // The message tells what went wrong; for a bug, the log tells where.
    const frames = usersFrames(error);
    if ((answer.kind === 'error' || unawaited) && frames.length > 0) context.log(frames.join('\n'));
    if (stage === 'loading') return neverStarted(`it failed to load: ${answer.message}`);
    return unawaited
      ? cannotTell(`${member}() did not await something that failed: ${answer.message}`)
      : answer;
  }
}

const parent = connectToParent<ModuleHostEvents>({
  async describe(path, last) {
    const described = await describe(path);
    if (last || 'unloadable' in described) exitAfterNextMessage();
    // The process must stay for the next request.
    else process.channel?.ref();
    return described;
  },
  async call(path, member) {
    const answer = await call(path, member);
    passOnOutput();
    exitAfterNextMessage();
    return answer;
  },
} satisfies ModuleHostCalls);
