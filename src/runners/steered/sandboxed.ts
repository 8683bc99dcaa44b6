// A shard in a sandbox knows only the mirror's paths, and the rest of assure only the original's.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isCode } from '../../system/git/path-kinds.js';
import { stampsIn } from '../../system/sandbox/bring-back.js';
import type { Sandbox } from '../../system/sandbox/sandbox.js';
import { haveSameBytes } from '../../system/sandbox/stamps.js';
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

/** Changes the paths in the JSON files that a shard has left in a folder. */
export function relocateFiles(folder: string, relocate: (text: string) => string): void {
  for (const name of readdirSync(folder, { recursive: true, encoding: 'utf8' })) {
    const file = join(folder, name);
    if (/\.(nd)?jsonl?$/.test(name)) writeFileSync(file, relocate(readFileSync(file, 'utf8')));
  }
}

/** Whether it has code that the original lacks, or has in another form, as after a script's build. */
export function hasOwnCode(sandbox: Sandbox): boolean {
  const { top, mirror, stamps } = sandbox;
  return [...stampsIn(sandbox)].some(
    ([path, stamp]) =>
      isCode(path) &&
      stamps.get(path)?.[1] !== stamp &&
      !haveSameBytes(join(top, path), join(mirror, path)),
  );
}
