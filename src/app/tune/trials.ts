// Runs one suite under a config that is changed only in memory, and notes what it connects to.
import { writeFileSync } from 'node:fs';
import type { Variables } from '../../model/definitions.js';
import type { RunEvent } from '../../model/events.js';
import { Interrupted } from '../../model/failure.js';
import type { RunResult } from '../../model/results.js';
import { holds } from '../../model/verdict.js';
import type { ConfigChange } from '../../project/config/edit.js';
import { scratchPath } from '../../system/files/scratch.js';
import { surveyVariable } from '../../system/routing/survey.js';
import { perform } from '../perform.js';
import { testCommand } from '../run-tests/command.js';
import { countOf } from './compare.js';
import type { OwnServers } from './own-servers.js';
import type { TunedProject } from './project.js';
import { TrialWatch, type TrialProgress, type TrialSoFar } from './trial-watch.js';

/** The most runs that one suite gets, of every kind together. */
export const mostRuns = 24;
/** So many of them are kept for the last step, which checks that a gain is real. */
const reservedRuns = 2;

/** No further trial can be run, or none would be safe. The message says why. */
export class Untunable extends Error {}

export interface TrialOrder {
  title: string;
  /** Its servers, which the title names whenever they are not those of the run before. */
  servers?: string;
  changes: ConfigChange[];
  /** Only these files, and of them only the tests whose name matches one of `names`. */
  files?: string[];
  names?: string[];
  expectedMs?: number;
  /** The project's own run, which reaches whatever it always does. */
  isOwn?: boolean;
  isReserved?: boolean;
  /** The ports of decoys, by the address that each stands at. */
  decoys?: Record<string, number>;
  /** Asked several times a second. */
  hasShownEnough?(sofar: TrialSoFar): boolean;
}

export interface Trial
  extends Pick<TrialSoFar, 'sightings' | 'tests'>, Pick<TrialWatch, 'busy' | 'endedAt'> {
  result: RunResult;
  /** Failures that belong to no one test, those of the gate too. */
  errors: string[];
  /** Without the gate, most of whose work is done only once. */
  ms: number;
  shards: number;
  wasCutShort: boolean;
  isOwn: boolean;
  hadDecoys: boolean;
}

export interface TuneListener {
  onProgress(progress: TrialProgress): void;
  onTrial(progress: TrialProgress, trial: Trial): void;
  /** What the run itself tells. */
  emit(event: RunEvent): void;
}

export class Trials {
  count = 0;
  private servers?: string;

  constructor(
    private readonly suite: string,
    private readonly project: TunedProject,
    private readonly ownServers: OwnServers,
    private readonly listener: TuneListener,
  ) {}

  get left(): number {
    return Math.max(0, mostRuns - reservedRuns - this.count);
  }

  async run(order: TrialOrder): Promise<Trial> {
    const { suite, project, listener } = this;
    const { servers, changes, files, names, expectedMs, isOwn = false } = order;
    const title = servers && servers !== this.servers ? `${order.title}, ${servers}` : order.title;
    this.servers = servers ?? this.servers;
    if (this.left === 0 && !order.isReserved)
      throw new Untunable(`${mostRuns} runs did not suffice.`);
    const settings = project.settingsWith(changes);
    const file = scratchPath('survey');
    writeFileSync(file, '');
    const { variables, ...limits } = await this.ownServers.limitsOn(order);
    const watch = new TrialWatch({ title, number: ++this.count }, file, expectedMs);
    const enough = new AbortController();
    const timer = setInterval(() => {
      listener.onProgress(watch.progress);
      if (order.hasShownEnough?.(watch.sofar)) enough.abort(new Interrupted('assure tune', 2));
    }, 100);
    const signal = AbortSignal.any([project.signal, enough.signal]);
    const options = { cwd: project.root, suite, name: names, signal };
    const filter =
      files &&
      ((_: string, test: { file?: string; id: string }) => files.includes(test.file ?? test.id));
    const emit = (event: RunEvent): void => (watch.see(event), listener.emit(event));
    const survey = { [surveyVariable]: JSON.stringify({ file, ...limits }) };
    const result = await withVariables({ ...variables, ...survey }, () =>
      perform({ ...testCommand(options, { filter }), settings, remembered: false }, options, {
        emit,
      }),
    ).finally(() => clearInterval(timer));
    const { busy, endedAt } = watch;
    // A warm service would go on with this run's survey, and its decoys.
    await project.stopServicesOf(settings);
    project.signal.throwIfAborted();
    const wasCutShort = enough.signal.aborted;
    const { tests = [], shards = 1 } = result.suites[0] ?? {};
    const { sightings, tests: ended } = watch.sofar;
    const errors = wasCutShort ? [] : errorsOf(result);
    const ms = Math.round(result.durationMs - watch.gateMs);
    const trial = {
      result,
      tests: wasCutShort ? ended : tests,
      errors,
      sightings,
      ms,
      shards,
      busy,
      endedAt,
      wasCutShort,
      isOwn,
      hadDecoys: !!order.decoys,
    };
    listener.onTrial(watch.progress, trial);
    return trial;
  }
}

export const hasFailures = ({ tests, errors }: Trial): boolean =>
  errors.length > 0 || countOf(tests, 'failed') > 0;

function errorsOf({ error, assurances, tasks, suites }: RunResult): string[] {
  const closed = [...assurances, ...tasks].filter((one) => !holds(one) && one.status !== 'blocked');
  return [
    ...(error ? [[error.message, error.hint ?? []].flat().join(' ')] : []),
    ...closed.map(({ name, message, tail = [] }) =>
      [`${name}: ${message}`, ...tail.slice(-5)].join('\n'),
    ),
    ...suites.flatMap(({ errors }) => errors),
  ];
}

/** All that a run starts inherits them, the gate's commands too. */
async function withVariables<T>(variables: Variables, work: () => Promise<T>): Promise<T> {
  const before = { ...process.env };
  Object.assign(process.env, variables);
  try {
    return await work();
  } finally {
    for (const name of Object.keys(variables)) {
      if (name in before) process.env[name] = before[name];
      else delete process.env[name];
    }
  }
}
