import { existsSync, readFileSync } from 'node:fs';
import type { Installer, ServerMake } from './engine.js';

const systemCommands = {
  ubuntu: 'apt-get install',
  debian: 'apt-get install',
  fedora: 'dnf install',
  alpine: 'apk add',
  arch: 'pacman -S',
};

/** The one command that installs a package on this system. A system has one version of each, and conda many. */
export function installCommand(packages: ServerMake['packages'], range?: string): string {
  const wanted = /^[\s=^~v]*(\d+(?:\.\d+)?)/.exec(range ?? '')?.[1];
  const installer = systemInstaller();
  const name = installer && packages[installer];
  if (installer === 'brew' && name)
    return `brew install ${wanted ? `${name.replace(/@.*/, '')}@${wanted}` : name}`;
  if (range === undefined && installer && name) {
    const command = systemCommands[installer as keyof typeof systemCommands];
    return `${process.getuid?.() === 0 ? '' : 'sudo '}${command} ${name}`;
  }
  if (range === undefined && packages.npm) return `npm install --save-dev ${packages.npm}`;
  const bound = wanted ? `=${wanted}` : (/^[<>]=?[\d.]+/.exec(range ?? '')?.[0] ?? '');
  return `conda install -c conda-forge ${bound ? `'${packages.conda}${bound}'` : packages.conda}`;
}

function systemInstaller(): Installer | undefined {
  if (process.platform === 'darwin') return 'brew';
  const release = existsSync('/etc/os-release') ? readFileSync('/etc/os-release', 'utf8') : '';
  const family = release.match(/(?<=^ID(_LIKE)?=).*/gm)?.join(' ') ?? '';
  return (Object.keys(systemCommands) as Installer[]).find((name) => family.includes(name));
}
