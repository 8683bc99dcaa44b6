import { recordGate } from '../gate/history.js';
import type { Emit } from '../model/events.js';
import type { RunResult } from '../model/results.js';
import type { Trends } from '../model/trends.js';
import { emptyResult, exitCodeOf, exitCodes, verdictOnThrown } from '../model/verdict.js';
import { masked } from './masking.js';
import type { RunOptions } from './options.js';
import { writeReports } from './reports.js';
import { Session, settingsFor } from './session.js';

export interface Observer {
  emit: Emit;
  /** Called once the project is read. With `stdoutIsTaken`, a formatter's output must be alone there. */
  onLoaded?(facts: { root: string; stdoutIsTaken: boolean }): void | Promise<void>;
}

/** A run under way. A command fills in the result as it goes, so an early end keeps what there is. */
export interface Run {
  session: Session;
  result: RunResult;
  trends: Trends;
  loaded(stdoutIsTaken?: boolean): Promise<void>;
}

export interface Command {
  /** Called first, before any config is read. */
  before?(): void;
  run(run: Run): Promise<void>;
  /** Called last, whatever happened, with the masked result. */
  after?(result: RunResult, session?: Session): void;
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
  const trends: Trends = { oftenFixed: [], oftenFlaky: [] };
  let result = emptyResult();
  let session: Session | undefined;
  try {
    command.before?.();
    const settings = await settingsFor(options);
    session = new Session(settings, options, observer.emit);
    const loaded = async (stdoutIsTaken = false): Promise<void> =>
      observer.onLoaded?.({ root: settings.root, stdoutIsTaken });
    await command.run({ session, result, trends, loaded });
    session.workspace.signal.throwIfAborted();
    Object.assign(result, gateResults(session));
    // A command that names an error has failed, whatever its parts say.
    result.exitCode = exitCodeOf(result) || (result.error ? exitCodes.failed : exitCodes.ok);
  } catch (error) {
    const signal = session?.workspace.signal;
    Object.assign(
      result,
      session && gateResults(session),
      verdictOnThrown(signal?.aborted ? signal.reason : error),
    );
  }
  await session?.close();
  result.durationMs = Math.round(performance.now() - started);
  if (session) {
    const { workspace, settings, warnings } = session;
    if (command.remembered !== false)
      trends.oftenFixed = recordGate(workspace.state, result.assurances);
    result = masked(
      { ...result, environment: settings.environment, warnings: [...warnings] },
      workspace.masker,
    );
  }
  const details = {
    project: session?.settings.project ?? 'assure',
    trends: session ? masked(trends, session.workspace.masker) : trends,
  };
  const steps = [
    () => writeReports(result, options, details),
    () => command.after?.(result, session),
  ];
  for (const step of steps) {
    try {
      await step();
    } catch (error) {
      Object.assign(result, verdictOnThrown(error));
    }
  }
  return result;
}

function gateResults({ gate }: Session): Pick<RunResult, 'assurances' | 'tasks'> {
  return { assurances: gate?.assurances ?? [], tasks: gate?.tasks ?? [] };
}
