import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'dotenv';
import { isRange } from '../../gate/probes/version.js';
import { count } from '../../model/words.js';
import { readText } from '../../system/files/io.js';
import { isMap } from '../../model/data.js';
import { reading } from '../text-file.js';
import type { Detected } from './finding.js';

/** The first of the files that exists. */
export function readFirst(
  root: string,
  files: string[],
): { file: string; text: string } | undefined {
  const file = files.find((name) => existsSync(join(root, name)));
  return file === undefined
    ? file
    : { file, text: reading(file, () => readText(join(root, file))) };
}

export function findTools(root: string, { engines }: Record<string, unknown>): Detected[] {
  const findings: Detected[] = [];
  const pin = readFirst(root, ['.nvmrc', '.node-version']);
  const add = (tool: string, version: string, source: string): void => {
    const nvm = tool === 'node' && pin?.file === '.nvmrc';
    const hint = nvm ? 'Run: nvm use' : `Install ${tool} ${version}`;
    findings.push({
      assurances: { [tool]: { check: { tool, version }, hint } },
      note: `${tool} ${version}, ${source}`,
    });
  };
  const rangeOf = (tool: string): string | undefined => {
    const range = isMap(engines) ? engines[tool] : undefined;
    return typeof range === 'string' && range.trim() && isRange(range) ? range : undefined;
  };
  // A pin names one release, but any of its major version will do for running tests.
  const pinned = /^\s*v?(\d+)/m.exec(pin?.text ?? '')?.[1];
  if (!rangeOf('node')) {
    if (pinned) add('node', pinned, `from ${pin?.file}`);
    else add('node', `>=${parseInt(process.versions.node)}`, 'like the one that is running');
  }
  for (const tool of ['node', 'npm', 'pnpm', 'yarn', 'bun']) {
    const range = rangeOf(tool);
    if (range) add(tool, range, 'from "engines" in package.json');
  }
  return findings;
}

export function findVariables(root: string): Detected[] {
  const example = readFirst(root, ['.env.example', '.env.sample', '.env.template']);
  const env = Object.keys(parse(example?.text ?? '')).filter((name) => /^[A-Za-z_]/.test(name));
  if (!example || env.length === 0) return [];
  const hint = `Copy ${example.file} to .env, and fill it in`;
  const note = `${count(env.length, 'variable')} from ${example.file}; remove any that is optional`;
  return [{ envFile: '.env', assurances: { env: { check: { env }, hint } }, note }];
}
