import { mkdirSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { entryPath } from '../../system/entry.js';
import { scratchPath } from '../../system/files/scratch.js';
import { entriesOf } from '../../system/files/walk.js';
import type { NodeCommand } from './adapter.js';
import * as tools from './inside/coverage-tools.js';
import { numberer } from './listing.js';

interface DeferredCall extends tools.ToolCall {
  folder: string;
  /** The same for the same step of the script in every shard. */
  key: string;
}

/** The calls of c8 and nyc that every start has put off, each with what all of them gathered. */
export function deferredCoverage(
  replayFolders: string[],
): (NodeCommand & { title: string; cwd: string })[] {
  const byStart = replayFolders.map(callsIn);
  return (byStart[0] ?? []).flatMap(({ tool, args, cwd, env, key }) => {
    const same = byStart.flatMap((calls) => calls.find((call) => call.key === key) ?? []);
    // A step that one shard's failure skipped would have been skipped on one shard too.
    if (same.length < byStart.length) return [];
    const gathered = scratchPath('coverage');
    mkdirSync(gathered);
    for (const [index, { folder }] of same.entries()) {
      const own = join(folder, tools.gatheredFolder);
      for (const { name } of entriesOf(own).filter((entry) => entry.isFile()))
        renameSync(join(own, name), join(gathered, `${index}-${name}`));
    }
    return {
      title: tool,
      cwd,
      args: ['--require', entryPath('coverage-replay.cjs'), ...args],
      env: { ...env, [tools.gatheredVariable]: gathered },
    };
  });
}

/** In the order in which they were made. */
function callsIn(replayFolder: string): DeferredCall[] {
  const parent = join(replayFolder, tools.toolsFolder);
  const numbered = numberer();
  const names = entriesOf(parent).map(({ name }) => name);
  return names.sort().map((name) => {
    const folder = join(parent, name);
    const call = JSON.parse(readFileSync(join(folder, tools.callFile), 'utf8')) as tools.ToolCall;
    return { ...call, folder, key: numbered(`${call.tool} ${call.cwd}`) };
  });
}
