import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { readPackageJson } from '../../system/files/package-json.js';
import { foldersUp, textIn } from './packages.js';

export interface PackageManager {
  name: string;
  /** What runs a package's command, such as `npx`. */
  exec: string;
  /** Its settings files, joined. */
  settings: string;
  /** Whether it runs `pre` and `post` scripts. */
  hasHooks: boolean;
  /** Packages are loaded by Yarn's Plug'n'Play, so there is no `node_modules`. */
  isPlugAndPlay: boolean;
}

const lockFiles = {
  pnpm: ['pnpm-lock.yaml', 'pnpm-workspace.yaml'],
  yarn: ['yarn.lock', '.yarnrc.yml'],
  bun: ['bun.lock', 'bun.lockb'],
  npm: ['package-lock.json', 'npm-shrinkwrap.json'],
};
const execs: Record<string, string> = { npm: 'npx', pnpm: 'pnpm exec', yarn: 'yarn', bun: 'bunx' };

/** The manager that the nearest `packageManager` or lock file names, unless a script `names` one. */
export function managerIn(folder: string, named?: string): PackageManager {
  const folders = foldersUp(folder);
  const has = (file: string): boolean => folders.some((one) => existsSync(join(one, file)));
  const [used = 'npm', major] =
    folders
      .map((one) => {
        const field = String(readPackageJson(one)?.fields.packageManager);
        const locked = Object.entries(lockFiles).find(([, files]) =>
          files.some((file) => existsSync(join(one, file))),
        );
        return /^(npm|pnpm|yarn|bun)@(\d+)/.exec(field)?.slice(1) ?? (locked && [locked[0]]);
      })
      .find(Boolean) ?? [];
  const name = named ?? used;
  const read = (file: string): string => folders.map((one) => textIn(one, file)).join('\n');
  const settings = `${read('.npmrc')}\n${read('pnpm-workspace.yaml')}`;
  const setting = (key: string): string | undefined =>
    new RegExp(`^${key}\\s*[=:]\\s*(\\w+)`, 'im').exec(settings)?.[1];
  const lacksHooks = {
    npm: () => setting('ignore-scripts') === 'true',
    yarn: () => has('.yarnrc.yml') || (used === 'yarn' && Number(major) > 1),
    // They are on by default from version 9.
    pnpm: () =>
      (setting('enable-?pre-?post-?scripts') ??
        String(!/^lockfileVersion: '?[56]/m.test(read('pnpm-lock.yaml')))) === 'false',
    node: () => true,
  }[name];
  const isPlugAndPlay = has('.pnp.cjs') || has('.pnp.js');
  return { name, exec: execs[name] ?? 'npx', settings, hasHooks: !lacksHooks?.(), isPlugAndPlay };
}

/** The command that runs a script. `args` is shell text. */
export function runLine(manager: string, script: string, args: string = ''): string {
  const name = /^[\w:.@/+-]+$/.test(script) ? script : JSON.stringify(script);
  const run = script === 'test' && manager !== 'bun' ? 'test' : `run ${name}`;
  return `${manager} ${run}${args && `${manager === 'npm' ? ' --' : ''} ${args}`}`;
}
