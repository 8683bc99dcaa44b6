import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { satisfies, validRange } from 'semver';
import { isMap } from '../../model/data.js';
import { portablePath, readText } from '../../system/files/io.js';
import { reading } from '../text-file.js';
import type { Draft } from './draft.js';
import type { Package } from './packages.js';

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

/** The nearest pin, up to the top of the repository. Any release of its major version will do for tests. */
function pinnedNode(
  root: string,
  { manifest }: Package,
): { version: string; source: string } | undefined {
  const majorOf = (pin: unknown): string | undefined =>
    /^v?(\d+)/.exec(String(pin))?.[1] ?? ltsMajors[String(pin).toLowerCase().replace('lts/', '')];
  const volta = majorOf(isMap(manifest.volta) && manifest.volta.node);
  if (volta) return { version: volta, source: '"volta" in package.json' };
  for (let folder = root; ; folder = dirname(folder)) {
    for (const [file, pattern] of pins) {
      const pin = pattern.exec(readFirst(folder, [file])?.text ?? '')?.[1];
      const version = majorOf(pin);
      // `lts/*` and `node` name no version.
      if (pin)
        return version ? { version, source: portablePath(root, join(folder, file)) } : undefined;
    }
    if (existsSync(join(folder, '.git')) || folder === dirname(folder)) return undefined;
  }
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
  const running = {
    version: `>=${parseInt(process.versions.node)}`,
    source: 'the one that is running',
  };
  const { version, source } = pinnedNode(root, top) ?? ofEngines('node') ?? running;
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
  for (const tool of ['npm', 'pnpm', 'yarn', 'bun']) {
    const range = ofEngines(tool);
    if (!range || !new RegExp(`\\b${tool}\\b`).test(commands)) continue;
    const wanted = { check: { tool, version: range.version }, onDemand: true };
    draft.addAssurance(tool, wanted, `version ${range.version}, from ${range.source}`);
  }
}

/** No env file is read for the tests: it would override the one that they load themselves. */
export function addVariables(root: string, commands: string, draft: Draft): void {
  const example = readFirst(root, ['.env.example', '.env.sample', '.env.template']);
  if (!example) return;
  const listed = [...example.text.matchAll(/^\s*(?:export\s+)?([A-Za-z_]\w*)=/gm)].map(
    ([, name = '']) => name,
  );
  const env = listed.filter((name) => new RegExp(`\\$(${name}\\b|\\{${name}\\})`).test(commands));
  if (env.length > 0) {
    const hint = `Set them in your shell. ${example.file} has examples.`;
    draft.addAssurance(
      'env',
      { check: { env }, hint },
      `${env.join(', ')}, which the test command reads`,
    );
  }
  draft.notes.add(
    `The tests load their env files themselves, as before. To insist on a variable of ${example.file}, add an "env" probe, and "envFile": [{ "path": ".env", "optional": true }].`,
  );
}
