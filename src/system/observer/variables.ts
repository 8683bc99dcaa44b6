import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Variables } from '../../model/definitions.js';
import { makeFolder } from '../files/io.js';
import { findProgram, lookUp } from '../process/find-program.js';
import {
  folderVariable,
  pathWithShim,
  permissionFlag,
  shimFolder,
  withPreload,
} from './preload.js';
import { recordFile, recordVersion, type RecordLine } from './record.js';
import { shimScript } from './shim.js';

/**
 * Begins an empty record in `folder`, an absolute path, and gives the variables to lay over a
 * service's `env` so that its Node processes fill it. Call it once for each start.
 */
export function observerVariables(folder: string, env: Variables): Variables {
  makeFolder(shimFolder(folder), 0o700);
  const first: RecordLine = ['version', recordVersion];
  // It will hold the arguments of programs, and so perhaps secrets.
  writeFileSync(recordFile(folder), `${JSON.stringify(first)}\n`, { mode: 0o600 });
  const shim = join(shimFolder(folder), 'node');
  rmSync(shim, { force: true });
  const options = lookUp(env, 'NODE_OPTIONS');
  if (permissionFlag.test(options ?? '')) return {};
  // With no Node installed, `command -v node` must go on failing.
  const PATH = findProgram('node', folder, env) && pathWithShim(folder, env);
  if (PATH) writeFileSync(shim, shimScript(folder), { mode: 0o700 });
  return { [folderVariable]: folder, NODE_OPTIONS: withPreload(options), ...(PATH && { PATH }) };
}
