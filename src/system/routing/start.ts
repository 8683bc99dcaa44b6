// What the variables of a localhost and of a fence mean for a program that is about to start.
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Variables } from '../../model/definitions.js';
import { entryPath } from '../entry.js';
import * as preloading from '../observer/preload.js';
import { findProgram, lookUp } from '../process/find-program.js';
import { fenceLauncher, fenceVariable, type Fence } from './fence.js';
import { rewriteVariables } from './rewrite.js';
import { routesIn } from './routes.js';

export const routingPreload = entryPath('routing.cjs');

export interface RoutedStart {
  /** The words to put before the program and its arguments. */
  launcher: string[];
  /** The whole environment. */
  env: Variables;
}

export function routedStart(
  given: Variables,
  { file, args, cwd }: { file: string; args: string[]; cwd: string },
): RoutedStart {
  const { [fenceVariable]: fence, ...env } = withLocalhost(given, args);
  // A program that is missing must give the system's own error, and not the launcher's.
  if (!fence || !mayExist(file, cwd, env)) return { launcher: [], env };
  const launcher = fenceLauncher(JSON.parse(fence) as Fence, env);
  if (!launcher) throw new Error('assure cannot put a program behind its fence here.');
  return { launcher: launcher.words, env: { ...env, ...launcher.variables } };
}

function mayExist(file: string, cwd: string, { PATH = '/usr/bin:/bin' }: Variables): boolean {
  const folders = file.includes('/') ? [''] : PATH.split(':');
  return folders.some((folder) => existsSync(resolve(cwd, folder, file)));
}

/** Every program gets rewritten variables. One that turns out to be Node has them put back by the preload. */
function withLocalhost(given: Variables, args: string[]): Variables {
  const routes = routesIn(given);
  if (!routes) return given;
  const { folder, sockets } = routes.view;
  const env = rewriteVariables(given, routes.all(), sockets);
  const options = lookUp(env, 'NODE_OPTIONS');
  // Such a Node would refuse to start. It is then stopped like any other program that is not routed.
  if (preloading.permissionFlag.test([options, ...args].join(' ')) || !existsSync(routingPreload))
    return env;
  const hasShim = existsSync(join(preloading.shimFolder(folder), 'node'));
  // With no Node installed, `command -v node` must go on failing.
  const PATH = hasShim && findProgram('node', folder, env) && preloading.pathWithShim(folder, env);
  return {
    ...env,
    NODE_OPTIONS: preloading.withPreload(options, routingPreload),
    ...(PATH && { PATH }),
  };
}
