// Runs the scenarios that assure sends, one at a time, through the user's own cucumber-js.
import { messageOf } from '../../../model/failure.js';
import { connectToParent, exitAfterNextMessage } from '../../../system/ipc/parent.js';
import { usersFrames } from '../../../system/logs/stack.js';
import { adoptEnvironment } from '../configuration.js';
import { preload } from '../internals/modules.js';
import type { PackedParameters } from '../parameters.js';
import { exit, useRealTicks, useUsersTicks } from '../pristine.js';
import type { WorkerCalls, WorkerEvents } from '../protocol.js';
import { ScenarioRunner } from './scenario-runner.js';

const told = (error: unknown): string => [messageOf(error), ...usersFrames(error)].join('\n');

// assure calls `load` before any other call.
let runner: ScenarioRunner | undefined;
let begun: Promise<unknown> | undefined;
let uncaught: unknown;

/** The call under way gets no reply: assure rejects it with this error once the process has ended. */
function breakDown(error: string): Promise<never> {
  exitAfterNextMessage();
  parent.notify('broken', error);
  return new Promise(() => {});
}

/** For such as a World whose constructor throws: cucumber-js's own state is unknown after it. */
function crash(error: unknown): never {
  uncaught = error;
  return exit(1);
}

async function runHooks(
  kind: 'BeforeAll' | 'AfterAll',
  worldParameters?: PackedParameters,
): Promise<string | undefined> {
  const { error, envelopes } = (await runner?.hooks(kind, worldParameters).catch(crash)) ?? {};
  if (envelopes) parent.notify('hookEnvelopes', envelopes);
  return error;
}

const calls: WorkerCalls = {
  async load(env, setup, forGate) {
    adoptEnvironment(env);
    try {
      runner = await ScenarioRunner.load(setup, forGate, (id, name, value) =>
        parent.call('trigger', id, name, { value }),
      );
      return runner.facts;
    } catch (error) {
      return breakDown(`The support code failed to load: ${told(error)}`);
    }
  },
  async begin(worldParameters) {
    await (begun = runHooks('BeforeAll', worldParameters).then(
      (error) => error && breakDown(error),
    ));
  },
  run: (request) => runner?.run(request).catch(crash) ?? crash(new Error('nothing is loaded')),
  async stop() {
    // AfterAll undoes BeforeAll, so it waits for it, and does not run without it.
    const error = await begun?.then(() => runHooks('AfterAll'));
    exitAfterNextMessage();
    return error;
  },
};

const parent = connectToParent<WorkerEvents>(calls, {
  beforeSend: useRealTicks,
  onReceive() {
    uncaught = undefined;
    useUsersTicks();
  },
});
process.on('uncaughtExceptionMonitor', (error) => (uncaught = error));
process.on('exit', () => {
  const cause = uncaught === undefined ? undefined : told(uncaught);
  parent.notify('exiting', cause, runner?.stack.at(-1)?.currentStep());
});
preload({ writesCache: false });
parent.notify('booted');
