// Hands the localhost on to each process and thread that this one starts, whatever environment it is given.
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import type { Variables } from '../../../model/definitions.js';
import { beforeEachStart, beforeEachThread, setOptions } from '../../observer/inside/starts.js';
import { pathWithShim, withoutPreload, withPreload } from '../../observer/preload.js';
import { askRun } from '../ask.js';
import { fenceVariable } from '../fence.js';
import { restoreVariables } from '../rewrite.js';
import { localhostVariable, type Routes } from '../routes.js';
import { routedStart, routingPreload } from '../start.js';
import type { PortUse } from './ports.js';

/** `handedOn` may be added to later. `argsFor` gives further arguments for a program. */
export function routeChildren(
  { view }: Routes,
  use: PortUse,
  handedOn: Variables,
  argsFor: (args: string[]) => string[],
): void {
  const { env } = process;
  const files: string[] = [];
  restoreVariables(env);
  // Node has passed over what an env file says of the variables that were there only for other programs.
  process.execArgv.forEach((word, at, words) => {
    const flag = /^--env-file(?:-if-exists)?(?:=(.*))?$/.exec(word);
    const file = flag && (flag[1] ?? words[at + 1]);
    if (file && existsSync(file)) files.unshift(file);
  });
  for (const file of files) process.loadEnvFile?.(file);
  // There it would hide the NODE_OPTIONS of an env file.
  if (env.NODE_OPTIONS) setOptions(withoutPreload(env.NODE_OPTIONS, routingPreload) || undefined);
  // Native code, as in Nx and node-pty, starts programs with this environment alone.
  const PATH = pathWithShim(view.folder, env);
  if (PATH) env.PATH = PATH;

  // A localhost that is named already may be that of an inner assure.
  const localhostOf = (given: Partial<Variables>): Variables => ({
    [localhostVariable]: given[localhostVariable] ?? handedOn[localhostVariable] ?? '',
  });

  beforeEachStart({
    variablesFor(request, given) {
      // The program may be a server for a port that was just given up, or a client of one that was just moved.
      if (use.hasChanged) askRun(view.folder);
      use.hasChanged = false;
      const fence = handedOn[fenceVariable];
      const whole = { ...given, ...localhostOf(given), ...(fence && { [fenceVariable]: fence }) };
      const isOtherUser = (request.uid ?? process.getuid?.()) !== process.getuid?.();
      const cwd = request.cwd instanceof URL ? fileURLToPath(request.cwd) : (request.cwd ?? '');
      const start = routedStart(whole, { ...request, cwd });
      request.launcher = start.launcher;
      request.addedArgs = argsFor(request.args);
      // Another user may be unable to read the preload, and cannot read the routes.
      return isOtherUser ? { ...start.env, NODE_OPTIONS: given.NODE_OPTIONS ?? '' } : start.env;
    },
    onUnknown() {
      throw new Error(`assure cannot route the programs that Node ${process.version} starts.`);
    },
  });

  beforeEachThread(routingPreload, (given) => ({
    ...localhostOf(given),
    NODE_OPTIONS: withPreload(given.NODE_OPTIONS, routingPreload),
  }));
}
