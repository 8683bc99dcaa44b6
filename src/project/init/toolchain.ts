import { join } from 'node:path';
import { satisfies, validRange } from 'semver';
import { isMap } from '../../model/data.js';
import { portablePath } from '../../system/files/io.js';
import type { Draft } from './draft.js';
import { foldersUp, textIn, type Package } from './packages.js';

const ltsMajors: Record<string, string> = {
  fermium: '14',
  gallium: '16',
  hydrogen: '18',
  iron: '20',
  jod: '22',
  krypton: '24',
};

/** The files of nvm, fnm, asdf and mise, with where each has Node's version. */
const pins: [string, RegExp][] = [
  ['.nvmrc', /^\s*([^\s#]+)/m],
  ['.node-version', /^\s*([^\s#]+)/m],
  ['.tool-versions', /^node(?:js)?\s+(\S+)/m],
  ['mise.toml', /^node\s*=\s*["']([^"']+)/m],
  ['.mise.toml', /^node\s*=\s*["']([^"']+)/m],
];

/** The nearest pin, up to the top of the repository. Any release of its major version will do for tests. */
function pinnedNode(
  root: string,
  { manifest }: Package,
): { version: string; source: string } | undefined {
  const majorOf = (pin: unknown): string | undefined =>
    /^v?(\d+)/.exec(String(pin))?.[1] ?? ltsMajors[String(pin).toLowerCase().replace('lts/', '')];
  const volta = majorOf(isMap(manifest.volta) && manifest.volta.node);
  if (volta) return { version: volta, source: '"volta" in package.json' };
  for (const folder of foldersUp(root)) {
    for (const [file, pattern] of pins) {
      const pin = pattern.exec(textIn(folder, file))?.[1];
      const version = majorOf(pin);
      // `lts/*` and `node` name no version.
      if (pin)
        return version ? { version, source: portablePath(root, join(folder, file)) } : undefined;
    }
  }
  return undefined;
}

/** A package manager is checked only if one of the `commands` runs it. */
export function addTools(root: string, top: Package, commands: string, draft: Draft): void {
  const { engines } = top.manifest;
  const ofEngines = (tool: string): { version: string; source: string } | undefined => {
    const version = isMap(engines) ? engines[tool] : undefined;
    const isGiven =
      typeof version === 'string' && version.trim() && validRange(version, { loose: true });
    return isGiven ? { version, source: '"engines" in package.json' } : undefined;
  };
  const node = pinnedNode(root, top) ?? ofEngines('node');
  if (node) addNode(node.version, node.source, draft);
  for (const tool of ['npm', 'pnpm', 'yarn', 'bun']) {
    const range = ofEngines(tool);
    if (!range || !new RegExp(`\\b${tool}\\b`).test(commands)) continue;
    const wanted = { check: { tool, version: range.version }, onDemand: true };
    draft.addAssurance(tool, wanted, `version ${range.version}, from ${range.source}`);
  }
}

function addNode(version: string, source: string, draft: Draft): void {
  const hint = source.endsWith('.nvmrc') ? 'Run: nvm use' : `Install Node ${version}`;
  const isOther = !satisfies(process.versions.node, version);
  const check = { tool: 'node', version };
  draft.addAssurance(
    'node',
    { check, hint, ...(isOther && { onDemand: true }) },
    `version ${version}, from ${source}`,
  );
  if (isOther)
    draft.notes.add(
      `This is Node ${process.versions.node}, so the check for ${version} is "onDemand": \`assure\` runs it, and \`assure test\` does not.`,
    );
}
