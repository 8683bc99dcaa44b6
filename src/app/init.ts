import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Failure, messageOf } from '../model/failure.js';
import type { Config } from '../project/config-types.js';
import { locate, realFolder } from '../project/config/locate.js';
import { readManifest } from '../project/config/manifest.js';
import { listFolder } from '../project/files/folder.js';
import { chooseSteps } from '../project/init/choose-scripts.js';
import { addServices } from '../project/init/compose.js';
import { Draft } from '../project/init/draft.js';
import { addMigration } from '../project/init/migration.js';
import { readPackage } from '../project/init/packages.js';
import type { Step } from '../project/init/steps.js';
import { addSteps } from '../project/init/suites.js';
import { addTools, addVariables } from '../project/init/toolchain.js';
import { portablePath } from '../system/files/io.js';

const file = '.assurerc.json';

/** Writes a first config from what the folder holds. `lines` say what it found, and what is next. */
export async function init(options: {
  cwd: string;
  scripts: string[];
  dryRun?: boolean;
}): Promise<{ file: string; config: Config; lines: string[] }> {
  const root = realFolder(options.cwd);
  const nearest = await locate(root);
  if (nearest.configFile && nearest.root === root) {
    throw new Failure('usage', `There is already a config in ${nearest.configFile}.`, {
      hint: 'Edit it, or remove it and run `assure init` again.',
    });
  }
  // Refuses a broken package.json, with its line.
  readManifest(root, 'package.json');
  const { config, found, notes } = draftFor(root, options.scripts);
  const text = JSON.stringify(config, null, 2);
  try {
    if (!options.dryRun) writeFileSync(join(root, file), `${text}\n`, { flag: 'wx' });
  } catch (error) {
    throw new Failure('system', `${file} cannot be written: ${messageOf(error)}`);
  }
  const outer = nearest.configFile && portablePath(root, join(nearest.root, nearest.configFile));
  if (outer) notes.add(`In this folder it takes the place of ${outer}.`);
  const next = config.suites
    ? 'Run `npx assure test`.'
    : 'Run `npx assure`. No test command was found, so add yours under "suites".';
  const lines = [
    ...(options.dryRun ? [text, '', `That would be ${file}, with:`] : [`Wrote ${file}, with:`]),
    ...found.map((line) => `  - ${line}`),
    ...(notes.size > 0 ? ['', 'Notes:', ...[...notes].map((line) => `  - ${line}`)] : []),
    '',
    `Next: ${options.dryRun ? 'Run `npx assure init` to write it.' : next}`,
  ];
  return { file, config, lines };
}

function draftFor(root: string, scripts: string[]): Draft {
  const draft = new Draft(namesInFiles(root));
  const top = readPackage(root, '.');
  const steps = chooseSteps(root, top, scripts, draft);
  const commands = steps.flatMap((step) => (step.kind === 'command' ? step.gist : [])).join('\n');
  addTools(root, top, commands, draft);
  addVariables(root, commands, draft);
  // A test command that starts containers itself goes on doing so.
  const usesServices =
    !/\bdocker\b/.test(commands) && (steps.length === 0 || steps.some(reachesServers));
  const postgres = addServices(root, usesServices, draft);
  addSteps(root, steps, draft);
  addMigration(root, top, steps, postgres, draft);
  return draft;
}

function reachesServers(step: Step): boolean {
  const words = [...step.scripts, step.kind === 'command' ? step.gist : ''].join(' ');
  return step.kind === 'wait' || /migrat|seed|e2e|integration/.test(words);
}

function namesInFiles(root: string): Set<string> {
  const checks = listFolder(root, 'assure', 'deep').map(({ stem }) => stem.replace(/^assure_/, ''));
  return new Set([...checks, ...listFolder(root, 'tasks', 'shallow').map(({ stem }) => stem)]);
}
