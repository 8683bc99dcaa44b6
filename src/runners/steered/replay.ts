// When a runner has started several times, one further process gives the whole run to the user's reporters.
import { mkdirSync } from 'node:fs';
import type { Variables } from '../../model/definitions.js';
import { scratchPath } from '../../system/files/scratch.js';
import { withoutForeignFrames } from '../../system/logs/stack.js';
import { describeEnding, succeeded } from '../../system/process/ending.js';
import type { NodeCommand } from './adapter.js';
import { deferredCoverage } from './coverage-tools.js';
import { foldersVariable } from './inside/recording.js';
import type { Launch } from './launch.js';
import type { RunnerOrigin } from './protocol.js';
import { startRunner } from './runner-process.js';
import { outsideOf } from './sandboxed.js';
import type { SteeredSuite } from './suite.js';

interface ReportStep extends NodeCommand {
  /** What runs, in a sentence. */
  title: string;
  cwd: string;
}

/** Writes the runner's own reports and coverage in their usual places. Returns what went wrong. */
export async function reportOnWhole(
  steered: SteeredSuite,
  launches: Launch[],
  hasFailed: boolean,
): Promise<string[]> {
  const { adapter, context, title, suite } = steered;
  const { workspace, request } = context;
  // The reports are of each test's first start, as they are on one shard.
  const starts = launches.filter(({ settings }) => settings.replayFolder && !settings.isRerun);
  const [first] = starts;
  if (!first || workspace.signal.aborted) return [];
  // A run that --bail has cut short reports on what it ran, as it does on one shard.
  if (!request.bail && starts.some(({ isDone }) => !isDone)) {
    const text = `${title} has written no report of ${suite.name}, since it did not finish on every shard.`;
    workspace.emit({ type: 'notice', level: 'warning', text });
    return [];
  }
  const folders = starts.flatMap(({ settings }) => settings.replayFolder ?? []);
  const coverage = deferredCoverage(folders);
  const origin = originOf(first, steered);
  const scratch = scratchPath('report');
  mkdirSync(scratch);
  const command = await adapter.report?.({
    installed: { ...steered.installed, home: origin.home, bin: origin.bin },
    folders,
    scratch,
    origin,
    facts: first.arrival?.facts,
    settings: first.settings,
    outside: (text) => starts.reduce((all, { shard }) => shard.sandbox?.outside(all) ?? all, text),
    hasFailed,
  });
  const own = command && {
    ...command,
    title,
    cwd: origin.cwd,
    env: { ...origin.env, ...command.env, [foldersVariable]: JSON.stringify(folders) },
  };
  const errors: string[] = [];
  for (const [index, step] of [own ?? [], coverage].flat().entries())
    errors.push(...(await runStep(steered, step, index)));
  command?.tidy?.();
  // Each of these also exits non-zero because a test has failed.
  return hasFailed || workspace.signal.aborted ? [] : errors;
}

function originOf({ arrival, shard, settings }: Launch, steered: SteeredSuite): RunnerOrigin {
  const { home, bin } = steered.installed;
  const env = outsideOf(shard.sandbox, shard.env);
  const plain = {
    pid: 0,
    cwd: steered.suite.cwd,
    home,
    bin,
    execArgv: [],
    args: settings.args,
    env,
  };
  const { from = plain } = arrival ?? {};
  return { ...from, env: { ...env, ...from.env } };
}

async function runStep(steered: SteeredSuite, step: ReportStep, index: number): Promise<string[]> {
  const { suite, context } = steered;
  const colour: Variables =
    context.request.terminal && context.request.colour ? { FORCE_COLOR: '1' } : {};
  const { log, ended, ...runner } = await startRunner(
    { ...steered, suite: { ...suite, cwd: step.cwd } },
    { args: step.args, env: colour },
    step.env ?? {},
    { step: index === 0 ? 'report' : `report-${index}` },
  );
  runner.stopOn(context.workspace.signal);
  const ending = await ended;
  if (succeeded(ending)) return [];
  const tail = withoutForeignFrames(log.tail(Infinity)).filter(Boolean).slice(-10);
  return [
    [`${step.title} ${describeEnding(ending)} as it reported on the whole run.`, ...tail].join(
      '\n',
    ),
  ];
}
