import { isInsideRun, runVariable } from '../variables/enclosing-run.js';
import { Failure } from '../model/failure.js';
import { headlineOf, headlineText } from '../report/headline.js';
import { openTerminal } from '../report/terminal.js';
import { parentsVariable } from '../store/parents.js';
import { behindGate } from './behind-gate.js';
import { perform } from './perform.js';

/**
 * Runs the gate for a runner that assure did not start, and gives this process its variables.
 * Other runs' restarts wait until the returned function is called.
 */
export async function enterGate(): Promise<() => Promise<void>> {
  const { stderr: out, env } = process;
  // The runner may be drawing there too, so there is no live list.
  const plain = { ...env, CI: 'true' };
  const terminal = await openTerminal({ out, formatterOut: out, env: plain, verbosity: 'normal' });
  let [onOpen, leave] = [(): void => {}, (): void => {}];
  const opened = new Promise<void>((resolve) => (onOpen = resolve));
  const command = behindGate({}, async ({ environment, settings }) => {
    const isOurs = !isInsideRun(settings);
    if (isOurs && environment.localhost?.replacesAny) {
      const message =
        '"replaces" needs assure to start the runner, and this one has started already.';
      const hint = 'Run `assure test`, or put `assure exec --` before the command.';
      throw new Failure('usage', message, { hint });
    }
    if (isOurs) Object.assign(env, environment.variables);
    await new Promise<void>((resolve) => ((leave = resolve), onOpen()));
    if (isOurs) for (const name of [runVariable, parentsVariable]) delete env[name];
    return {};
  });
  const ended = perform(command, {}, terminal);
  const closed = await Promise.race([opened, ended]);
  if (closed) {
    await terminal.finish(closed, { command: 'gate' });
    const message = `assure: ${headlineText(headlineOf(closed, 'gate'))}`;
    throw Object.assign(new Error(message), { stack: message });
  }
  return async () => {
    leave();
    await ended;
  };
}
