import { cannotTell, neverStarted, type Answer } from '../model/answer.js';
import type { Action, Check, FeatureAction, Variables } from '../model/definitions.js';
import { Failure } from '../model/failure.js';
import { scratchPath } from '../system/files/scratch.js';
import type { Log } from '../system/logs/log.js';
import type { ChildOptions, Leftovers } from '../system/process/child.js';
import type { Sandbox } from '../system/sandbox/sandbox.js';
import type { Workspace } from '../system/workspace.js';
import type { Environment } from '../variables/environment.js';
import { takeOutputFile } from '../variables/provided.js';
import { callModule } from './module/client.js';
import type { NodeProbes } from './probes/context.js';
import { runProbe } from './probes/probe.js';
import { runCommand, runScript } from './shell/run.js';

export interface ActionContext {
  workspace: Workspace;
  environment: Environment;
  /** Where the code runs, if not in the project's own folder. */
  sandbox?: Sandbox;
  /** Hands a feature to the runner that found it. */
  runFeature(action: FeatureAction, options: Required<ChildOptions>): Promise<Answer>;
}

/** How to run one check, fixer or task. */
export interface ActionOptions {
  log: Log;
  signal: AbortSignal;
  timeoutMs: number;
  leftovers: Leftovers;
  /** Added to the environment. */
  variables: Variables;
  probes?: NodeProbes;
}

/** An answer, with what the code provided on the way to it. */
export interface ActionResult extends Answer {
  provided: Variables;
}

/** Runs a check, fixer or task once, whatever its kind. Throws only if the attempt is aborted. */
export async function runAction(
  action: Check,
  how: ActionOptions,
  context: ActionContext,
): Promise<ActionResult> {
  const { log, signal } = how;
  signal.throwIfAborted();
  const missing = context.environment.whyUnusableFor(action);
  if (missing) return { ...neverStarted(missing), provided: {} };
  const endDelay = log.delayEcho();
  try {
    const knownSecrets = log.masker.size;
    const result = await withOutputFile(action, how, context);
    // It may have written an env file, and printed the secrets in it.
    context.environment.refresh();
    const secrets = Object.entries(result.provided).filter((entry) => log.masker.learn(...entry));
    if (secrets.length > 0 || log.masker.size !== knownSecrets) log.remask();
    signal.throwIfAborted();
    return result;
  } finally {
    endDelay();
  }
}

async function withOutputFile(
  action: Check,
  how: ActionOptions,
  context: ActionContext,
): Promise<ActionResult> {
  const { sandbox } = context;
  const { root } = sandbox ?? context.workspace;
  const { variables, routingVariables } = context.environment;
  const given = { ...variables, ...routingVariables, ...how.variables };
  const env = sandbox?.variablesFrom(given) ?? given;
  if (action.kind === 'probe')
    return { ...(await runProbe(action.probe, { ...how, root, env })), provided: {} };
  const outputFile = scratchPath('output');
  const options = { ...how, cwd: root, env: { ...env, ASSURE_OUTPUT: outputFile } };
  const ran = await runCode(action, options, context);
  const { values, problem } = takeOutputFile(outputFile);
  const answer = problem && ran.kind === 'holds' ? cannotTell(problem) : ran;
  return { ...answer, provided: { ...values, ...ran.provided } };
}

async function runCode(
  action: Action,
  options: Required<ChildOptions>,
  context: ActionContext,
): Promise<Answer & { provided?: Variables }> {
  try {
    switch (action.kind) {
      case 'command':
        return await runCommand(action.command, options, context.workspace);
      case 'script':
        return await runScript(action.file, options, context.workspace);
      case 'module':
        return await callModule(action.file, action.member, options);
      case 'feature':
        return await context.runFeature(action, options);
    }
  } catch (error) {
    // Other nodes have run by now, so a wrong definition closes the gate rather than being exit 2.
    if (error instanceof Failure && error.kind === 'usage') return neverStarted(error.message);
    throw error;
  }
}
