#!/usr/bin/env node
// description: Bundle src/ into dist/, with types, the JSON Schema and the bundled licences
// needs: node, packages
import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { createJiti } from 'jiti';
import { globSync } from 'tinyglobby';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const publicEntries = { index: 'src/app/index.ts', cucumber: 'src/runners/cucumber/api.ts' };
const mains = globSync('src/**/*.main.ts').map((file) => [basename(file, '.main.ts'), file]);
const runnerPrograms = mains.filter(([, file]) => file.startsWith('src/runners/'));
const programs = (...names) => Object.fromEntries(mains.filter(([name]) => names.includes(name)));

const installed = ['zx', 'jiti', 'bullmq', 'ioredis', '@cucumber/*'];

// cosmiconfig's default loaders require these when called, and ours replace every one of them.
const neverCalled = ['typescript', 'js-yaml', 'parse-json', 'import-fresh'];

// Half of the CLI's bytes, which a gate of commands and probes would read for nothing.
const parts = [
  'chokidar',
  'execa',
  'fast-xml-parser',
  'ignore',
  'listr2',
  'picomatch',
  'tinyglobby',
  'yaml',
];

// Libraries are bundled because Node spends longer finding their hundreds of files than running them.
const common = {
  outdir: 'dist/lib',
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  mainFields: ['module', 'main'],
  external: [...installed, ...neverCalled],
  logLevel: 'warning',
};

function bundleModules() {
  const requireShim =
    "import { createRequire as $require } from 'node:module'; const require = $require(import.meta.url);";
  return build({
    ...common,
    entryPoints: {
      ...publicEntries,
      ...programs('relay', 'reaper', 'config-thread'),
      api: 'src/app/api.ts',
    },
    format: 'esm',
    splitting: true,
    banner: { js: requireShim },
    metafile: true,
  });
}

const scriptHead = "'use strict'; const $url = require('node:url').pathToFileURL(__filename).href;";

/** CommonJS starts sooner than ESM, and only it can come from a code cache. */
function bundleCommonJs(entryPoints, more) {
  return build({
    ...common,
    entryPoints,
    format: 'cjs',
    outExtension: { '.js': '.cjs' },
    define: { 'import.meta.url': '$url' },
    banner: { js: scriptHead },
    metafile: true,
    ...more,
  });
}

/** What the launcher runs from a code cache: each file is one function, for it to call. */
function bundleForCache(entryPoints, more) {
  return bundleCommonJs(entryPoints, {
    banner: { js: `(function (require, module, exports, __filename) { ${scriptHead}` },
    footer: { js: '})' },
    // A cached script cannot call import(), so there it becomes require().
    supported: { 'dynamic-import': false },
    minify: true,
    ...more,
  });
}

const partsApart = {
  name: 'parts',
  setup: ({ onResolve }) =>
    onResolve({ filter: new RegExp(`^(${parts.join('|')})$`) }, ({ path }) => ({
      path: `./cli-${path}.cjs`,
      external: true,
    })),
};

/** esbuild leaves patterns and tagged templates as written, and pure ASCII is quickest to read. */
function escapeToAscii(file) {
  const escape = (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
  writeFileSync(file, readFileSync(file, 'utf8').replace(/[\u0080-\uffff]/g, escape));
}

/** Marked as CommonJS, because both module systems may import such declarations. */
function writeTypes() {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  execFileSync(process.execPath, [tsc, '-p', 'tsconfig.types.json'], { stdio: 'inherit' });
  writeFileSync('dist/types/package.json', '{ "type": "commonjs" }\n');
}

async function writeSchema() {
  const { configJsonSchema } = await createJiti(import.meta.url).import(
    '../src/project/json-schema.ts',
  );
  writeFileSync('dist/schema.json', `${JSON.stringify(configJsonSchema(), null, 2)}\n`);
}

function writeLicences(inputs) {
  const folders = inputs.flatMap(
    (file) => /.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? [],
  );
  const notices = [...new Set(folders)].sort().map((folder) => {
    const { name, version, license } = JSON.parse(
      readFileSync(join(folder, 'package.json'), 'utf8'),
    );
    const file = readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry));
    return `${name} ${version} (${license})\n\n${file ? readFileSync(join(folder, file), 'utf8') : ''}`;
  });
  writeFileSync('dist/THIRD-PARTY-LICENSES.txt', notices.join(`\n${'-'.repeat(80)}\n\n`));
}

rmSync('dist', { recursive: true, force: true });
mkdirSync('dist');
const bundles = await Promise.all([
  bundleModules(),
  // Thin faces of the public entries, for Jest and ts-node. The work stays in api.js.
  bundleCommonJs(publicEntries, { external: ['./api.js'] }),
  bundleCommonJs({ ...programs('launch', 'module-host'), ...Object.fromEntries(runnerPrograms) }),
  bundleForCache(programs('cli'), { plugins: [partsApart] }),
  bundleForCache(Object.fromEntries(parts.map((name) => [`cli-${name}`, name]))),
]);
writeLicences(bundles.flatMap(({ metafile }) => Object.keys(metafile.inputs)));
await writeSchema();
for (const file of globSync('dist/lib/cli*.cjs')) escapeToAscii(file);
writeTypes();
