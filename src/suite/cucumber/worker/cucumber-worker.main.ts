// Runs the scenarios that assure sends, one at a time, through the user's own cucumber-js.
import { messageOf } from '../../../model/failure.js';
import { exitWith, listenToParent, sendToParent } from '../../../system/parent.js';
import { usersFrames } from '../../../system/stack.js';
import { adoptEnvironment } from '../configuration.js';
import { preload } from '../internals.js';
import { exit, useRealTicks, useUsersTicks } from '../pristine.js';
import type { WorkerMessage, WorkerRequest } from '../protocol.js';
import { Session } from './session.js';

function send(message: WorkerMessage): void {
  useRealTicks();
  sendToParent(message);
}

function sendLast(message: WorkerMessage): void {
  useRealTicks();
  exitWith(message);
}

const told = (error: unknown): string => [messageOf(error), ...usersFrames(error)].join('\n');

let session: Session | undefined;
let begun: Promise<unknown> | undefined;
let uncaught: unknown;

async function obey(request: WorkerRequest): Promise<void> {
  switch (request.type) {
    case 'load':
      adoptEnvironment(request.env);
      try {
        session = await Session.load(request.setup, request.forGate, send);
      } catch (error) {
        sendLast({ type: 'broken', error: `The support code failed to load: ${told(error)}` });
      }
      return;
    case 'begin': {
      const hooks = session?.hooks('BeforeAll', request.worldParameters);
      begun = hooks;
      const { error, envelopes } = (await hooks) ?? {};
      return error
        ? sendLast({ type: 'broken', error, envelopes })
        : send({ type: 'ready', envelopes });
    }
    case 'run':
      return session?.run(request);
    case 'resume':
      return session?.stack.find((live) => live.request.id === request.id)?.resume();
    case 'stop':
      // AfterAll undoes BeforeAll, so it waits for it, and does not run without it.
      return sendLast({
        type: 'stopped',
        ...((await begun) !== undefined && (await session?.hooks('AfterAll'))),
      });
  }
}

process.on('uncaughtExceptionMonitor', (error) => (uncaught = error));
process.on('exit', () => {
  const cause = uncaught === undefined ? undefined : told(uncaught);
  send({ type: 'dying', cause, step: session?.stack.at(-1)?.currentStep() });
});
listenToParent((request: WorkerRequest) => {
  uncaught = undefined;
  useUsersTicks();
  obey(request).catch((error: unknown) => {
    // Such as a World whose constructor throws: cucumber-js's own state is unknown after it.
    uncaught = error;
    exit(1);
  });
});
preload({ writesCache: false });
send({ type: 'booted' });
