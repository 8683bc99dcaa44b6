import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Variables } from '../../model/definitions.js';
import { entryPath, type EntryPoint } from '../../system/entry.js';
import { scratchPath } from '../../system/files/scratch.js';
import { shimFolder, withPreload } from '../../system/observer/preload.js';
import { shimScript } from '../../system/observer/shim.js';
import { lookUp } from '../../system/process/find-program.js';
import { startVariable, type RunnerSettings } from './protocol.js';

/** A task cache would keep a selection as the whole suite, or replay it and run nothing. */
const noTaskCaches = {
  TURBO_CACHE: 'local:,remote:',
  TURBO_ENV_MODE: 'loose',
  NX_SKIP_NX_CACHE: 'true',
  NX_DAEMON: 'false',
};

/** Writes what a runner's preload reads, and gives the variables to lay over `env` so that it is loaded. */
export function preloadVariables(
  preload: EntryPoint,
  settings: RunnerSettings,
  env: Variables,
): Variables {
  const [folder, file] = [scratchPath('start'), entryPath(preload)];
  mkdirSync(shimFolder(folder), { recursive: true });
  writeFileSync(join(folder, 'settings.json'), JSON.stringify(settings));
  const shim = shimScript(folder, file, startVariable);
  writeFileSync(join(shimFolder(folder), 'node'), shim, { mode: 0o700 });
  return {
    [startVariable]: folder,
    NODE_OPTIONS: withPreload(lookUp(env, 'NODE_OPTIONS'), file),
    ...(settings.isWrapped && noTaskCaches),
  };
}
