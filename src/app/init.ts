import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Failure, messageOf } from '../model/failure.js';
import type { Config } from '../project/config-types.js';
import { locate, realFolder } from '../project/config/locate.js';
import { readManifest } from '../project/config/manifest.js';
import { listFolder } from '../project/files/folder.js';
import { findServices } from '../project/starter/compose.js';
import type { Detected } from '../project/starter/finding.js';
import { findSuites } from '../project/starter/runners.js';
import { findTools, findVariables } from '../project/starter/toolchain.js';
import { portablePath } from '../system/files/io.js';

const file = '.assurerc.json';

/** Writes a first config from what the folder holds. `lines` say what it found, and what is next. */
export async function init(options: { cwd: string }): Promise<{ file: string; lines: string[] }> {
  const root = realFolder(options.cwd);
  const nearest = await locate(root);
  if (nearest.configFile && nearest.root === root) {
    throw new Failure('usage', `There is already a config in ${nearest.configFile}.`, {
      hint: 'Edit it, or remove it and run `assure init` again.',
    });
  }
  const manifest = await readManifest(root, 'package.json');
  const findings = [
    ...findTools(root, manifest),
    ...findVariables(root),
    ...findServices(root),
    ...findSuites(root, manifest),
  ];
  const config = configFrom(findings, namesInFiles(root));
  try {
    writeFileSync(join(root, file), `${JSON.stringify(config, null, 2)}\n`, { flag: 'wx' });
  } catch (error) {
    throw new Failure('system', `${file} cannot be written: ${messageOf(error)}`);
  }
  const outer = nearest.configFile && portablePath(root, join(nearest.root, nearest.configFile));
  const lines = [
    `Wrote ${file}, with:`,
    ...findings.map(({ note }) => `  - ${note}`),
    ...(outer ? [`In this folder it takes the place of ${outer}.`] : []),
    '',
    'Next:',
    '  1. Run `npx assure` to check it all, and to fix what can be fixed.',
    '  2. Add what else your tests rely on: under "assurances", or as assure/assure_NAME.sh.',
    config.suites
      ? '  3. Run `npx assure test` for the checks and then the tests.'
      : '  3. Add your test command under "suites", and run `npx assure test`.',
  ];
  return { file, lines };
}

function namesInFiles(root: string): Set<string> {
  const checks = listFolder(root, 'assure', 'deep').map(({ stem }) => stem.replace(/^assure_/, ''));
  return new Set([...checks, ...listFolder(root, 'tasks', 'shallow').map(({ stem }) => stem)]);
}

/** A name that is taken, as by a service's first port, gets a number. */
function configFrom(findings: Detected[], taken: Set<string>): Config {
  const config: Config = { $schema: './node_modules/assure-preflight/dist/schema.json' };
  for (const { assurances = {}, suites, env, envFile } of findings) {
    for (const [wanted, assurance] of Object.entries(assurances)) {
      let name = wanted;
      for (let number = 2; taken.has(name); number++) name = `${wanted}-${number}`;
      taken.add(name);
      config.assurances = { ...config.assurances, [name]: assurance };
    }
    if (suites) config.suites = { ...config.suites, ...suites };
    if (env) config.env = env;
    if (envFile) config.envFile = envFile;
  }
  return config;
}
