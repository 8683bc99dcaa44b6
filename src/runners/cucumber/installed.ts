import { existsSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { Failure } from '../../model/failure.js';
import { readPackageJson } from '../../system/files/package-json.js';

const configFiles = ['js', 'cjs', 'mjs', 'json', 'yaml', 'yml'].map((end) => `cucumber.${end}`);

/** The versions whose internals assure knows, in words. */
export const drivenVersions = '11.2 to 13';

/** The versions whose own command assure can steer. */
export const steeredVersions = '9 - 13';

export interface Installed {
  version: string;
  /** Absolute: its package's folder, and the script of its command. */
  home: string;
  bin: string;
}

/** The cucumber-js that code in this folder would get. Up to version 6 its name was `cucumber`. */
export function findCucumber(folder: string): Installed | undefined {
  const require = createRequire(join(folder, 'package.json'));
  for (const name of ['@cucumber/cucumber', 'cucumber']) {
    try {
      const home = dirname(require.resolve(`${name}/package.json`));
      const { version, bin: [script = ''] = [] } = readPackageJson(home) ?? {};
      if (version !== undefined) return { version, home, bin: join(home, script) };
    } catch {
      // It is not installed under this name.
    }
  }
  return undefined;
}

/** A `features` folder alone may be anything, so it counts only if it holds Gherkin. */
export async function looksLikeCucumberProject(root: string): Promise<boolean> {
  if (configFiles.some((file) => existsSync(join(root, file)))) return true;
  if (!existsSync(join(root, 'features'))) return false;
  if (findCucumber(root)) return true;
  const names = await readdir(join(root, 'features'), { recursive: true }).catch(() => []);
  return names.some((name) => name.endsWith('.feature'));
}

export function requireCucumber(folder: string): Installed {
  const installed = findCucumber(folder);
  const hint = 'Run: npm install --save-dev @cucumber/cucumber';
  if (!installed) {
    throw new Failure(
      'usage',
      'This project has Cucumber features, but @cucumber/cucumber is not installed.',
      {
        hint: `${hint}\nIf another runner runs them, name it under "suites" in the config.`,
      },
    );
  }
  if (parseInt(installed.version) === 13 && parseInt(process.versions.node) < 22) {
    throw new Failure(
      'usage',
      `cucumber-js ${installed.version} needs Node 22 or later, and this is ${process.version}.`,
      { hint: `${hint}@12` },
    );
  }
  return installed;
}

export function canDrive({ version }: Installed): boolean {
  const [major = 0, minor = 0] = version.split('.').map(Number);
  return (major === 11 && minor >= 2) || major === 12 || major === 13;
}

export function canSteer({ version }: Installed): boolean {
  return parseInt(version) >= 9 && parseInt(version) <= 13;
}
