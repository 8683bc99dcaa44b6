// Loads users' modules, and calls one function of one of them.
import { createRequire } from 'node:module';
import { basename } from 'node:path';
import { format } from 'node:util';
import type { Shell } from 'zx/core';
import { cannotTell, type Answer } from '../../model/answer.js';
import type { Variables } from '../../model/definitions.js';
import { exitWith, listenToParent, sendToParent } from '../../system/parent.js';
import {
  commandsAreRunning,
  passOnOutput,
  spawnWithoutWaitingForPipes,
} from '../../system/shell-spawn.js';
import { usersFrames } from '../../system/stack.js';
import { refusalOf } from '../provided.js';
import { loadDefaultExport } from './load.js';
import type { ModuleContext } from './module-context.js';
import type { ModuleReply, ModuleRequest } from './protocol.js';
import { answerToDone, answerToReturned, answerToThrown } from './verdict.js';

const reply = (message: ModuleReply): void => sendToParent(message);
const stopping = new AbortController();
let shell: Shell | undefined;

const context: ModuleContext = {
  get $() {
    const zx = createRequire(import.meta.url)('zx/core') as typeof import('zx/core');
    const configured: Shell = zx.$({ spawn: spawnWithoutWaitingForPipes });
    return (shell ??= configured);
  },
  get signal() {
    // Code that waits for the signal is not stuck, and gets the grace period to act on it.
    process.channel?.ref();
    process.once('SIGTERM', () => stopping.abort(new Error('timed out or interrupted')));
    return stopping.signal;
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
    reply({ type: 'provide', values });
  },
};

/** Settles like `work`, but also when it crashes in a callback or can never settle. */
function guarded<T>(work: () => Promise<T>): Promise<T> {
  process.channel?.unref();
  return new Promise<T>((resolve, reject) => {
    process.removeAllListeners('beforeExit').removeAllListeners('uncaughtException');
    process.on('beforeExit', () =>
      reject(new Error('it waits for a promise that can never settle')),
    );
    process.on('uncaughtException', reject);
    work().then(resolve, reject);
  });
}

async function describe(paths: string[]): Promise<void> {
  const marked = (_: string, value: unknown): unknown =>
    typeof value === 'function' ? { $function: true } : value;
  for (const [index, path] of paths.entries()) {
    try {
      const json = JSON.stringify(await guarded(() => loadDefaultExport(path)), marked) as
        string | undefined;
      const described: ModuleReply = { type: 'described', exported: json && JSON.parse(json) };
      (index === paths.length - 1 ? exitWith : reply)(described);
    } catch (error) {
      const [message = ''] = answerToThrown(error).message.split(/\s*\n/);
      return exitWith({ type: 'unloadable', message, line: lineIn(path, error) });
    }
  }
}

function lineIn(path: string, error: unknown): number | undefined {
  const [, after = ''] = String((error as Error | undefined)?.stack).split(`${basename(path)}:`);
  return parseInt(after) || undefined;
}

async function call(path: string, member: 'check' | 'fix' | 'run'): Promise<Answer> {
  let loaded = false;
  try {
    return await guarded(async () => {
      const exported = await loadDefaultExport(path);
      loaded = true;
      const bareTask = typeof exported === 'function';
      const owner = (bareTask ? { run: exported } : exported) as Record<
        typeof member,
        (context: ModuleContext) => unknown
      >;
      const value = await owner[member](context);
      if (process.exitCode)
        return cannotTell(`${member}() set process.exitCode to ${process.exitCode}`);
      if (member !== 'fix' && value === undefined && commandsAreRunning()) {
        return cannotTell(`${member}() returned while a $ command was still running: await it`);
      }
      return member === 'check' ? answerToReturned(value) : answerToDone(value);
    });
  } catch (error) {
    const answer = answerToThrown(error);
    // The message tells what went wrong; for a bug, the log tells where.
    const frames = usersFrames(error);
    if (answer.kind === 'error' && frames.length > 0) context.log(frames.join('\n'));
    return loaded ? answer : cannotTell(`it failed to load: ${answer.message}`);
  }
}

listenToParent((request: ModuleRequest) => {
  if (request.type === 'describe') return void describe(request.paths);
  void call(request.path, request.member).then((answer) => {
    passOnOutput();
    exitWith({ type: 'answer', answer });
  });
});
