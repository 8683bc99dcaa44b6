// A Node that was built as a shared library, as conda-forge's is, has no snapshot of its own start,
// and compiles its built-in modules in every process. This makes the missing one. It holds nothing
// of ours or of the user's.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Variables } from '../../model/definitions.js';
import { entryPath } from '../entry.js';
import { makeFolder } from '../files/io.js';
import { scratchPath } from '../files/scratch.js';
import { cachePath, isSealed, seal } from './cache-file.js';

const flag = '--snapshot-blob=';
const longestBuildMs = 10_000;

/** Users' code runs in these processes, so only where test/peers shows them to be as Node's own. */
const testedMajors = [22, 24];

/** Node loses `console.Console` as it reads a snapshot. */
const buildScript = `const { Console } = console;
require('node:v8').startupSnapshot.addDeserializeCallback(() => { console.Console ??= Console; });`;

let building: Promise<void> | undefined;

/** Node's flags for one of our programs. If there is no good snapshot yet, one is made for later ones. */
export function snapshotFlags(env: Variables): string[] {
  const lacksOne = Reflect.get(process.config.variables, 'node_use_node_snapshot') === false;
  // Node refuses a snapshot that was made under other options.
  const hasOptions = process.execArgv.length > 0 || env.NODE_OPTIONS || env.NODE_V8_COVERAGE;
  if (!lacksOne || hasOptions || !testedMajors.includes(parseInt(process.versions.node))) return [];
  const blob = cachePath(entryPath('cli.cjs'), 'node');
  if (isSealed(blob, madeFrom())) return existsSync(blob) ? [flag + blob] : [];
  building ??= build(blob).catch(() => {});
  return [];
}

/** To be awaited before assure exits. */
export async function snapshotBuilt(): Promise<void> {
  await building;
}

async function build(blob: string): Promise<void> {
  const [script, draft] = [scratchPath('snapshot.cjs'), `${blob}.${process.pid}.tmp`];
  writeFileSync(script, buildScript);
  makeFolder(dirname(blob));
  // Where node_modules is read-only, this throws before any time is spent.
  writeFileSync(draft, '');
  try {
    const options = { stdio: 'ignore', env: {}, timeout: longestBuildMs } as const;
    const child = spawn(process.execPath, [flag + draft, '--build-snapshot', script], options);
    const [code, signal] = (await once(child, 'exit')) as [number | null, string | null];
    if (signal === 'SIGINT') return;
    // A seal with no snapshot says that this Node cannot make one, so no later run tries.
    if (code === 0) renameSync(draft, blob);
    else rmSync(blob, { force: true });
    seal(blob, madeFrom());
  } finally {
    rmSync(draft, { force: true });
  }
}

function madeFrom(): string[] {
  return [process.execPath, entryPath('cli.cjs')];
}
