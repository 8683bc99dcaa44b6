// c8 and nyc would report on one shard, and apply their thresholds to it. So in a shard they only
// gather, and assure calls them again, in the same way, once all the shards have ended.
import type { EventEmitter } from 'node:events';
import { existsSync, mkdirSync, realpathSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Variables } from '../../../model/definitions.js';
import { builtin } from '../../../system/builtin.js';
import { wrap } from '../../../system/observer/inside/wrap.js';
import { startVariable } from '../protocol.js';
import { writing } from './writing.js';

/** In a start's `replayFolder`, a folder for each call has this file, and what the call gathered. */
export const toolsFolder = 'coverage-tools';
export const callFile = 'call.json';
export const gatheredFolder = 'gathered';

/** Names the folder of all that the shards gathered, when a tool is called again. */
export const gatheredVariable = 'ASSURE_GATHERED_COVERAGE';

export interface ToolCall {
  tool: string;
  /** Node's. */
  args: string[];
  cwd: string;
  env: Variables;
}

/** What Node's `ChildProcess.spawn` is given. */
interface SpawnRequest {
  file: string;
  args: string[];
  envPairs: string[];
}

/** The start of the command that a tool measures. */
interface MeasuredStart {
  request: SpawnRequest;
  /** Absolute: where the tool will look for what the command's processes leave. */
  folder: string;
  /** Makes them leave it in another. */
  redirect(folder: string): void;
}

/** If this process is c8 or nyc, puts its report off. */
export function deferCoverageTool(replayFolder: string): void {
  const [, script = '', ...args] = process.argv;
  const bin = existsSync(script) ? realpathSync(script) : '';
  const tool = /[\\/](c8|nyc)[\\/]bin[\\/]\1\.js$/.exec(bin)?.[1];
  const subcommand = args.find((word) => !word.startsWith('-')) ?? '';
  if (!tool || /^(instrument)?$/.test(subcommand)) return;
  const folder = join(replayFolder, toolsFolder, `${Date.now()}-${process.pid}`);
  mkdirSync(join(folder, gatheredFolder, 'processinfo'), { recursive: true });
  const env = { ...(process.env as Variables), [startVariable]: '' };
  const call: ToolCall = {
    tool,
    args: [...process.execArgv, bin, ...args],
    cwd: process.cwd(),
    env,
  };
  writing(() => writeFileSync(join(folder, callFile), JSON.stringify(call)));
  if (/^(report|check-coverage|merge)$/.test(subcommand)) process.exit(0);
  onMeasuredStart(tool, (start, child) => {
    start.redirect(join(folder, gatheredFolder));
    child.prependOnceListener('exit', (code: number | null) => process.exit(code ?? 1));
  });
}

/** Calls `look` when the tool is about to start its command. */
export function onMeasuredStart(
  tool: string,
  look: (start: MeasuredStart, child: EventEmitter) => void,
): void {
  const variable = tool === 'c8' ? 'NODE_V8_COVERAGE' : 'NYC_CONFIG';
  let isSeen = false;
  wrap(builtin('node:child_process').ChildProcess.prototype, 'spawn', {
    apply(spawn, child: EventEmitter, args: [SpawnRequest]) {
      const [request] = args;
      const at = request.envPairs.findIndex((pair) => pair.startsWith(`${variable}=`));
      const value = request.envPairs[at]?.slice(variable.length + 1);
      if (value !== undefined && !isSeen) {
        isSeen = true;
        const config = tool === 'c8' ? undefined : (JSON.parse(value) as Variables);
        const folder = config
          ? resolve(config.cwd ?? '', config.tempDirectory ?? config.tempDir ?? '.nyc_output')
          : resolve(value);
        const redirect = (to: string): void => {
          const own = config ? JSON.stringify({ ...config, tempDirectory: to, tempDir: to }) : to;
          request.envPairs[at] = `${variable}=${own}`;
        };
        look({ request, folder, redirect }, child);
      }
      return Reflect.apply(spawn, child, args);
    },
  });
}
