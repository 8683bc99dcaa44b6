// A shard in a sandbox knows only the mirror's paths, and the rest of assure only the original's.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Sandbox } from '../../system/sandbox/sandbox.js';
import { findRunner } from './installed.js';
import type { SteeredSuite } from './suite.js';

/** The suite as a shard in this sandbox sees it. */
export function seenFrom(sandbox: Sandbox | undefined, steered: SteeredSuite): SteeredSuite {
  if (!sandbox) return steered;
  const { suite, context, adapter } = steered;
  const { request } = context;
  const cwd = sandbox.inside(suite.cwd);
  const paths = request.selection.paths.map((one) => ({ ...one, path: sandbox.inside(one.path) }));
  return {
    ...steered,
    suite: { ...suite, cwd },
    installed: findRunner(adapter, cwd) ?? steered.installed,
    context: { ...context, request: { ...request, selection: { ...request.selection, paths } } },
  };
}

/** Plain data, with the original's paths. */
export function outsideOf<Data>(sandbox: Sandbox | undefined, data: Data): Data {
  return sandbox ? (JSON.parse(sandbox.outside(JSON.stringify(data))) as Data) : data;
}

/** Gives the original's paths to the JSON files that a shard has left in a folder. */
export function moveOutside(sandbox: Sandbox | undefined, folder: string | undefined): void {
  if (!sandbox || !folder) return;
  for (const name of readdirSync(folder, { recursive: true, encoding: 'utf8' })) {
    const file = join(folder, name);
    if (/\.(nd)?jsonl?$/.test(name))
      writeFileSync(file, sandbox.outside(readFileSync(file, 'utf8')));
  }
}
