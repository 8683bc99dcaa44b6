import { recordGate } from '../gate/history.js';
import type { Emit } from '../model/events.js';
import type { RunResult } from '../model/results.js';
import type { Trends } from '../model/trends.js';
import { emptyResult, exitCodeOf, exitCodes, verdictOnThrown } from '../model/verdict.js';
import { masked } from '../system/logs/masking.js';
import type { RunOptions } from './options.js';
import { clearReports, writeReports } from './reports.js';
import { Session, settingsFor } from './session.js';

export interface LoadedFacts {
  root: string;
  /** A formatter's output must be alone there. */
  stdoutIsTaken: boolean;
  mask: (text: string) => string;
}

export interface Observer {
  emit: Emit;
  /** Called once the project is read. */
  onLoaded?(facts: LoadedFacts): void | Promise<void>;
}

/** What a command is given. */
export interface CommandContext {
  session: Session;
  /** To be called once the project is read. */
  loaded: (stdoutIsTaken?: boolean) => Promise<void>;
}

/** What a command adds to the gate's own results. */
export interface CommandOutcome extends Partial<
  Pick<RunResult, 'plan' | 'suites' | 'drift' | 'error' | 'command'>
> {
  oftenFlaky?: Trends['oftenFlaky'];
  /** The gate kept a command from starting. A failed task then counts as a closed gate. */
  closed?: boolean;
  /** What ended it early. Returned and not thrown, so that the results until then are kept. */
  thrown?: unknown;
}

export interface Command<Own extends CommandOutcome = CommandOutcome> {
  /** Called first, before any config is read. */
  before?(): void;
  /** In place of those that the config gives. */
  settings?: Session['settings'];
  run(context: CommandContext): Promise<Own>;
  /** Called last, whatever happened, with the masked result and as much else as there is. */
  after?(result: RunResult, session?: Session, outcome?: Own): Promise<void>;
  /** False for a run that should leave no mark in history. */
  remembered?: boolean;
}

/** Carries out a command, puts everything away, and writes the reports. It never rejects. */
export async function perform(
  command: Command,
  options: RunOptions,
  observer: Observer,
): Promise<RunResult> {
  const started = performance.now();
  clearReports(options);
  const { session, outcome } = await runCommand(command, options, observer);
  const judged = resultOf(outcome, session);
  await session?.close();
  const timed = { ...judged, durationMs: Math.round(performance.now() - started) };
  const { result, trends } = session
    ? publishable(timed, outcome, session, command.remembered !== false)
    : { result: timed, trends: undefined };
  const project = session?.settings.project ?? 'assure';
  const reported = await orFailed(result, () =>
    writeReports(result, options, { project, trends, root: session?.settings.root }),
  );
  return orFailed(reported, () => command.after?.(reported, session, outcome));
}

async function runCommand(
  command: Command,
  options: RunOptions,
  observer: Observer,
): Promise<{ session?: Session; outcome: CommandOutcome }> {
  let session: Session | undefined;
  try {
    command.before?.();
    const settings = command.settings ?? (await settingsFor(options));
    session = new Session(settings, options, observer.emit);
    const { masker } = session.workspace;
    const mask = (text: string): string => masker.mask(text);
    const loaded = async (stdoutIsTaken = false): Promise<void> =>
      observer.onLoaded?.({ root: settings.root, stdoutIsTaken, mask });
    return { session, outcome: await command.run({ session, loaded }) };
  } catch (thrown) {
    return { session, outcome: { thrown: thrown ?? new Error('the run failed') } };
  }
}

function resultOf(outcome: CommandOutcome, session?: Session): RunResult {
  const { plan, suites = [], drift = [], error, command } = outcome;
  const result = { ...emptyResult(), ...session?.results, suites, drift, plan, error, command };
  const signal = session?.workspace.signal;
  const thrown: unknown = signal?.aborted ? signal.reason : outcome.thrown;
  if (thrown !== undefined) return { ...result, ...verdictOnThrown(thrown) };
  if (outcome.closed) return { ...result, exitCode: exitCodes.gateClosed };
  if (command && drift.length === 0 && (command.exitCode !== 0 || !error))
    return { ...result, exitCode: command.exitCode };
  // A command that names an error has failed, whatever its parts say.
  return { ...result, exitCode: exitCodeOf(result) || (error ? exitCodes.failed : exitCodes.ok) };
}

/** Adds what the session knows, and hides its secrets. */
function publishable(
  result: RunResult,
  { oftenFlaky = [] }: CommandOutcome,
  { workspace, settings, warnings }: Session,
  remembered: boolean,
): { result: RunResult; trends: Trends } {
  const oftenFixed = remembered ? recordGate(workspace.state, result.assurances) : [];
  const whole = { ...result, environment: settings.environment, warnings: [...warnings] };
  return masked({ result: whole, trends: { oftenFixed, oftenFlaky } }, workspace.masker);
}

/** The result, turned into a failure if the step throws. */
async function orFailed(result: RunResult, step: () => unknown): Promise<RunResult> {
  try {
    await step();
    return result;
  } catch (error) {
    return { ...result, ...verdictOnThrown(error) };
  }
}
