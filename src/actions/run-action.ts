import { cannotTell, neverStarted, type Answer } from '../model/answer.js';
import type { Action, Check, Variables } from '../model/definitions.js';
import { variablesReadIn } from '../model/expand.js';
import { Failure } from '../model/failure.js';
import { formatPlace } from '../model/words.js';
import type { ChildOptions } from '../system/process/child.js';
import { scratchPath } from '../system/files/scratch.js';
import type { Acted, ActionOptions, GateContext } from '../nodes/context.js';
import { callModule } from './module/client.js';
import { takeOutputFile } from '../variables/provided.js';
import { runCommand, runScript } from './shell/run.js';

export { quoted } from './shell/run.js';

/** Runs a check, fixer or task once, whatever its kind. Throws only if the attempt is aborted. */
export async function act(action: Check, how: ActionOptions, context: GateContext): Promise<Acted> {
  const { log, signal } = how;
  signal.throwIfAborted();
  const missing = missingVariableOf(action, context);
  if (missing) return { ...neverStarted(missing), provided: {} };
  const endDelay = log.delayEcho();
  try {
    const knownSecrets = log.masker.size;
    const acted = await actOnce(action, how, context);
    // It may have written an env file, and printed the secrets in it.
    context.environment.refresh();
    const secrets = Object.entries(acted.provided).filter((entry) => log.masker.learn(...entry));
    if (secrets.length > 0 || log.masker.size !== knownSecrets) log.remask();
    signal.throwIfAborted();
    return acted;
  } finally {
    endDelay();
  }
}

async function actOnce(action: Check, how: ActionOptions, context: GateContext): Promise<Acted> {
  const { root } = context.workspace;
  const env = { ...context.environment.variables, ...how.variables };
  if (action.kind === 'probe') {
    const { runProbe } = await import('./probes/probe.js');
    const { environmentName, worker } = context;
    const answer = await runProbe(action.probe, { ...how, root, env, environmentName, worker });
    return { ...answer, provided: {} };
  }
  const outputFile = scratchPath('output');
  const options = { ...how, cwd: root, env: { ...env, ASSURE_OUTPUT: outputFile } };
  const ran = await run(action, options, context);
  const { values, problem } = takeOutputFile(outputFile);
  const answer = problem && ran.kind === 'holds' ? cannotTell(problem) : ran;
  return { ...answer, provided: { ...values, ...ran.provided } };
}

/** Says so if an env file has gone wrong, or a command or probe names a variable of config that cannot be set yet. */
export function missingVariableOf(
  action: object,
  { environment }: GateContext,
): string | undefined {
  const { problem } = environment;
  if (problem) return `${problem.place ? `${formatPlace(problem.place)}: ` : ''}${problem.message}`;
  if (environment.unresolved.length === 0) return undefined;
  const words = new Set(variablesReadIn(JSON.stringify(action)));
  return environment.unresolved.find(({ variable }) => words.has(variable.name))?.reason;
}

async function run(
  action: Action,
  options: Required<ChildOptions>,
  context: GateContext,
): Promise<Answer & { provided?: Variables }> {
  try {
    switch (action.kind) {
      case 'command':
        return await runCommand(action.command, options, context.workspace);
      case 'script':
        return await runScript(action.file, options, context.workspace);
      case 'module':
        return await callModule(action.file, action.member, options);
      case 'database':
        if (!context.database) throw new Error('The database is not tracked.');
        return await context.database.act(action.member, options);
      case 'feature':
        return await context.runFeature(action, options);
    }
  } catch (error) {
    // Something ran before this, so a wrong definition found now closes the gate instead.
    if (error instanceof Failure && error.kind === 'usage') return neverStarted(error.message);
    throw error;
  }
}
