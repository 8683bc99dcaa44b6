// What a start of a runner is told before it begins.
import type { LocalShard, Sharding } from '../../suite/shards.js';
import { scratchPath } from '../../system/files/scratch.js';
import type { LaunchContext } from './adapter.js';
import type { Patterns, RunnerOrigin, RunnerSettings } from './protocol.js';
import type { SteeredSuite } from './suite.js';

export interface LaunchOptions extends Pick<LaunchContext, 'chosen'> {
  sharding: Sharding;
  /** Which of those shards it is. */
  index: number;
  patterns: Patterns;
  picks: RunnerSettings['picks'];
  /** Shared by a suite's starts: for each job that one has taken on, when it is done. */
  jobs: Map<string, Promise<unknown>>;
  isRerun?: boolean;
  listOnly?: boolean;
  /** Its script runs up to the runner, which then waits to be released. */
  isHeld?: boolean;
  /** Starts the runner as a script has started it, without that script. */
  like?: RunnerOrigin;
}

export function settingsOf(
  { suite, context: { request }, installed, adapter }: SteeredSuite,
  { sharding, index, patterns, picks, isRerun = false, listOnly = false }: LaunchOptions,
): RunnerSettings {
  const { env, sandbox } = sharding.shards[index] as LocalShard;
  const defers = sharding.defersReports && adapter.report && !listOnly;
  const differs = (name: string): boolean =>
    sharding.shards.some((other) => other.env[name] !== env[name]) ||
    // Vite has a variable of this name, and it is the usual one for a server's address too.
    (name === 'BASE_URL' && env[name] !== process.env[name]);
  return {
    socket: '',
    home: installed.home,
    bin: installed.bin,
    args: [...(suite.config.args ?? []), ...request.args],
    added: { first: [], last: [] },
    isWrapped: suite.config.command !== undefined,
    isSandboxed: sandbox !== undefined,
    isRerun,
    terminal: request.terminal === true,
    listOnly,
    canPause: adapter.canPause?.(installed) ?? true,
    split: request.split,
    hasPaths: request.selection.paths.length > 0,
    partFolder: request.rawReportFile && !listOnly ? scratchPath('part') : undefined,
    replayFolder: defers ? scratchPath('replay') : undefined,
    notesFile: scratchPath('notes.txt'),
    workers: sharding.workers ?? request.workers,
    forcesWorkers: sharding.workers !== undefined,
    pinned: Object.keys(env).filter(differs),
    scopes: sharding.scopes,
    retry: request.retry,
    bail: request.bail,
    patterns,
    picks: Object.fromEntries(
      Object.entries(picks).map(([path, own]) => [sandbox?.inside(path) ?? path, own]),
    ),
    inspector: listOnly ? undefined : request.debugging?.inspector,
  };
}
