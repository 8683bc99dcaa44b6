import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { Failure } from '../../model/failure.js';

const configFiles = ['js', 'cjs', 'mjs', 'json', 'yaml', 'yml'].map(
  (ending) => `cucumber.${ending}`,
);

function installedVersion(folder: string): string | undefined {
  try {
    const manifest: unknown = createRequire(join(folder, 'package.json'))(
      '@cucumber/cucumber/package.json',
    );
    return (manifest as { version: string }).version;
  } catch {
    return undefined;
  }
}

/** A `features` folder alone may be anything, so it counts only if it holds Gherkin. */
export async function looksLikeCucumberProject(root: string): Promise<boolean> {
  if (configFiles.some((file) => existsSync(join(root, file)))) return true;
  if (!existsSync(join(root, 'features'))) return false;
  if (installedVersion(root)) return true;
  const { readdir } = await import('node:fs/promises');
  const names = await readdir(join(root, 'features'), { recursive: true }).catch(() => []);
  return names.some((name) => name.endsWith('.feature'));
}

export function requireCucumber(folder: string): void {
  const version = installedVersion(folder);
  const hint = 'Run: npm install --save-dev @cucumber/cucumber';
  if (!version) {
    throw new Failure(
      'usage',
      'This project has Cucumber features, but @cucumber/cucumber is not installed.',
      {
        hint: `${hint}\nIf another runner runs them, name it under "suites" in the config.`,
      },
    );
  }
  const [major = 0, minor = 0] = version.split('.').map(Number);
  if (major < 11 || (major === 11 && minor < 2) || major > 13) {
    throw new Failure(
      'usage',
      `assure drives cucumber-js 11.2 to 13, and this project has ${version}.`,
      { hint: `${hint}@12` },
    );
  }
  if (major >= 13 && parseInt(process.versions.node) < 22) {
    throw new Failure(
      'usage',
      `cucumber-js ${version} needs Node 22 or later, and this is ${process.version}.`,
      { hint: `${hint}@12` },
    );
  }
}
