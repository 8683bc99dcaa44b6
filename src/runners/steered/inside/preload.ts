// A runner's preload is loaded into each Node process of a suite's command, until one is the runner.
import { existsSync, readFileSync, realpathSync, writeFileSync, writeSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { isMainThread } from 'node:worker_threads';
import type { Variables } from '../../../model/definitions.js';
import { entryPath, type EntryPoint } from '../../../system/entry.js';
import { beforeEachStart, setOptions } from '../../../system/observer/inside/starts.js';
import * as preloading from '../../../system/observer/preload.js';
import { settingsVariable, startVariable, type RunnerSettings } from '../protocol.js';
import { deferCoverageTool } from './coverage-tools.js';
import { hold } from './hold.js';

/** A process that is about to run a runner's tests. */
export interface Arrival {
  /** Absolute: the folder of its package. */
  home: string;
  /** Its arguments, less the word that tells it to run tests. */
  args: string[];
}

/** The folder of the package whose command this process runs, if `bin` matches. Its first group is that folder. */
export function packageOfCommand(bin: RegExp): string | undefined {
  const [, script] = process.argv;
  if (!script || !existsSync(script)) return undefined;
  const path = realpathSync(script);
  // The suite's own copy may be a link to a folder of any name.
  const given = settingsIn(process.env[startVariable] ?? '');
  if (path === given.bin) return given.home;
  const folder = bin.exec(path.replaceAll('\\', '/'))?.[1];
  return folder && path.slice(0, folder.length);
}

/** Calls `steer` if `recognise` says that this process is the runner. Otherwise passes the preload on. */
export function steerOrPassOn(
  preload: EntryPoint,
  recognise: () => Arrival | undefined,
  steer: (settings: RunnerSettings) => void,
): void {
  const { NODE_OPTIONS, PATH, [startVariable]: folder } = process.env;
  // A daemon that the command started may outlive the run.
  if (!isMainThread || !folder || !existsSync(folder)) return;
  const file = entryPath(preload);
  // There it would hide the NODE_OPTIONS of an env file.
  if (NODE_OPTIONS) setOptions(preloading.withoutPreload(NODE_OPTIONS, file) || undefined);
  const arrival = recognise();
  const given = settingsIn(folder);
  if (!arrival) return passOn(folder, file, given);
  // A runner that a test starts is left alone.
  delete process.env[startVariable];
  if (PATH) process.env.PATH = preloading.pathWithoutShim(folder, PATH);
  const { home } = arrival;
  const args = [...arrival.args, ...given.args];
  const { pid, execArgv } = process;
  const bin = home && realpathSync(process.argv[1] ?? '');
  const env = { ...process.env } as Variables;
  const origin = { pid, cwd: process.cwd(), home, bin, execArgv, args, env };
  const settings = { ...given, home, args, origin };
  const own = (process.env[settingsVariable] = join(folder, `settings-${process.pid}.json`));
  try {
    if (given.holdFolder)
      settings.added = hold(given.holdFolder, { ...origin, args: arrival.args });
    writeFileSync(own, JSON.stringify(settings));
  } catch (error) {
    // Thrown from a preload, a full disk would look like a crash of the runner.
    writeSync(2, `assure cannot start the runner: ${(error as Error).message}\n`);
    process.exit(1);
  }
  steer(settings);
}

/** Adds to the runner's command line. `after` is the number of words of its subcommand. */
export function addArgs({ first, last }: RunnerSettings['added'], after: number = 0): void {
  const end = process.argv.indexOf('--');
  process.argv.splice(end < 0 ? process.argv.length : end, 0, ...last);
  process.argv.splice(2 + after, 0, ...first);
}

function settingsIn(folder: string): RunnerSettings {
  return JSON.parse(readFileSync(join(folder, 'settings.json'), 'utf8')) as RunnerSettings;
}

function passOn(folder: string, file: string, { replayFolder }: RunnerSettings): void {
  if (replayFolder) deferCoverageTool(replayFolder);
  const withShim = (env: Partial<Variables>): Variables => {
    const PATH = preloading.pathWithShim(folder, env);
    return PATH ? { PATH } : {};
  };
  // Nx starts its tasks from native code, which takes only this environment.
  Object.assign(process.env, withShim(process.env));
  beforeEachStart({
    variablesFor: (_request, env) => ({
      ...withShim(env),
      NODE_OPTIONS: preloading.withPreload(env.NODE_OPTIONS, file),
      [startVariable]: folder,
    }),
    // The shim may still reach the runner. If not, the run fails for want of its report.
    onUnknown() {},
  });
  syncBuiltinESMExports();
}
