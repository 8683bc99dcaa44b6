import { existsSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Failure, messageOf } from '../model/failure.js';
import type { Config } from '../project/config-types.js';
import { locate, realFolder } from '../project/config/locate.js';
import { readManifest } from '../project/config/manifest.js';
import { listFolder } from '../project/files/folder.js';
import { chooseScripts } from '../project/init/choose-scripts.js';
import { addServices } from '../project/init/compose.js';
import { Draft } from '../project/init/draft.js';
import { mayGainFromTuning } from '../project/init/may-gain.js';
import { addMigration } from '../project/init/migration.js';
import { managerIn } from '../project/init/package-manager.js';
import { readPackage } from '../project/init/packages.js';
import { linesIn, planOf } from '../project/init/steps.js';
import { addPlan } from '../project/init/suites.js';
import { addTools } from '../project/init/toolchain.js';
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
  const draft = draftFor(root, options.scripts);
  const { found, notes, optional } = draft;
  const config = { ...schemaKey(root), ...draft.config };
  const text = JSON.stringify(config, null, 2);
  try {
    if (!options.dryRun) writeFileSync(join(root, file), `${text}\n`, { flag: 'wx' });
  } catch (error) {
    throw new Failure('system', `${file} cannot be written: ${messageOf(error)}`);
  }
  const outer = nearest.configFile && portablePath(root, join(nearest.root, nearest.configFile));
  if (outer) notes.add(`In this folder it takes the place of ${outer}.`);
  const assure = `${managerIn(root).exec} assure`;
  const first =
    optional.length > 0
      ? `If the tests use them, run \`${assure} gate ${optional.join(' ')}\`, or remove their "onDemand". `
      : '';
  const tune = draft.mayGain ? `\nThen, to make it faster: \`${assure} tune\`.` : '';
  const next = config.suites
    ? `${first}Run \`${assure} test\`.${tune}`
    : 'No test command was found, so add yours under "suites".';
  const lines = [
    ...(options.dryRun ? [text, '', `That would be ${file}, with:`] : [`Wrote ${file}, with:`]),
    ...(found.length > 0 ? found : ['nothing yet']).map((line) => `  - ${line}`),
    ...(notes.size > 0 ? ['', 'Notes:', ...[...notes].map((line) => `  - ${line}`)] : []),
    '',
    `Next: ${options.dryRun ? `Run \`${[assure, 'init', ...options.scripts].join(' ')}\` to write it.` : next}`,
  ];
  return { file, config, lines };
}

function draftFor(root: string, asked: string[]): Draft {
  const draft = draftBesideFiles(root);
  const top = readPackage(root, '.');
  const scripts = chooseScripts(root, top, asked, draft);
  addTools(root, top, linesIn(...scripts), draft);
  const postgres = addServices(root, top, scripts, draft);
  addPlan(root, planOf(scripts), draft);
  addMigration(root, top, linesIn(...scripts), postgres, draft);
  draft.mayGain ||= mayGainFromTuning(root, scripts);
  return draft;
}

/** The path of the schema in the nearest installed assure. Nothing if there is none, as under `npx` alone. */
function schemaKey(root: string, folder: string = root): { $schema?: string } {
  const schema = join(folder, 'node_modules/assure-preflight/dist/schema.json');
  if (existsSync(schema)) return { $schema: portablePath(root, schema).replace(/^(?!\.)/, './') };
  return folder === dirname(folder) ? {} : schemaKey(root, dirname(folder));
}

function draftBesideFiles(root: string): Draft {
  const checks = listFolder(root, 'assure', 'deep').map(({ stem }) => stem.replace(/^assure_/, ''));
  const tasks = listFolder(root, 'tasks', 'shallow').map(({ stem }) => stem);
  // With no sign that the project has used assure, its tasks/ was made for something else, such as Grunt.
  if (checks.length > 0 || tasks.length === 0) return new Draft(new Set([...checks, ...tasks]));
  const draft = new Draft(new Set());
  draft.config.dirs = { tasks: false };
  draft.notes.add('tasks/ is left unread. If it holds tasks for assure, remove "dirs".');
  return draft;
}
