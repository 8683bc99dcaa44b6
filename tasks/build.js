#!/usr/bin/env node
// description: Bundle src/ into dist/, with types, the JSON Schema and the bundled licences
// needs: node, packages
// inputs: src, tasks, tsconfig*.json, package.json, package-lock.json
// outputs: dist
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { getDefaultSearchPlaces } from 'cosmiconfig';
import { build } from 'esbuild';
import { createJiti } from 'jiti';
import { globSync } from 'tinyglobby';
import { licenceNotices } from './_licences.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const publicEntries = {
  index: 'src/app/index.ts',
  setup: 'src/app/setup.ts',
  cucumber: 'src/runners/cucumber/api.ts',
  playwright: 'src/runners/playwright/api.ts',
  test: 'src/runners/steered/api.ts',
};
const mains = globSync('src/**/*.main.ts').map((file) => [basename(file, '.main.ts'), file]);
const runnerPrograms = mains.filter(([, file]) => file.startsWith('src/runners/'));
const programs = (...names) => Object.fromEntries(mains.filter(([name]) => names.includes(name)));

const installed = [
  'zx',
  'jiti',
  'bullmq',
  'ioredis',
  '@cucumber/cucumber',
  '@playwright/test',
  '@jest/globals',
];

// assure asks cosmiconfig only for its file names. Loading it takes a tenth of a quick gate, so it is asked here.
const searchPlaces = {
  name: 'search-places',
  setup({ onLoad }) {
    const places = JSON.stringify(getDefaultSearchPlaces('assure'));
    onLoad({ filter: /node_modules[\\/]cosmiconfig[\\/]/ }, () => ({
      contents: `export const getDefaultSearchPlaces = () => ${places};`,
    }));
  },
};

// Libraries are bundled because Node spends longer finding their hundreds of files than running them.
const common = {
  outdir: 'dist/lib',
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  mainFields: ['module', 'main'],
  external: installed,
  plugins: [searchPlaces],
  logLevel: 'warning',
};

/** Each call of a module imports a public entry, so that is one small file. The work stays in api.js. */
const thin = { external: [...common.external, './api.js'] };

function bundleModules() {
  const requireShim =
    "import { createRequire as $require } from 'node:module'; const require = $require(import.meta.url);";
  return build({
    ...common,
    entryPoints: {
      ...programs('relay', 'reaper', 'service-stopper', 'config-thread'),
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

/**
 * esbuild hoists the functions of an ES module to the top of the bundle, where each costs time at
 * every start. As CommonJS, a library that few runs need stays inside a function until it is used.
 */
function asCommonJs(names, bundles) {
  return {
    name: 'as-commonjs',
    setup({ onResolve, onLoad }) {
      const namespace = 'commonjs';
      onResolve({ filter: new RegExp(`^(${names.join('|')})$`) }, ({ path }) => ({
        path,
        namespace,
      }));
      onLoad({ filter: /./, namespace }, async ({ path }) => {
        const bundle = await bundleCommonJs([path], { banner: {}, write: false });
        bundles.push(bundle);
        return { contents: bundle.outputFiles[0].text };
      });
    },
  };
}

/** The launcher runs this from a code cache. The file is one function, for it to call. */
async function bundleCli() {
  const libraries = [];
  const seldomUsed = ['execa', 'fast-xml-parser', 'fflate', 'listr2', 'unbash'];
  const bundle = await bundleCommonJs(programs('cli'), {
    plugins: [...common.plugins, asCommonJs(seldomUsed, libraries)],
    banner: { js: `(function (require, __filename) { ${scriptHead}` },
    footer: { js: '})' },
    // A cached script cannot call import(), so there it becomes require().
    supported: { 'dynamic-import': false },
    minify: true,
  });
  // esbuild escapes all but regular expressions, and one such letter slows the reading of the whole file.
  const file = 'dist/lib/cli.cjs';
  const escaped = (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, '0')}`;
  writeFileSync(file, readFileSync(file, 'utf8').replace(/[\u0080-\uffff]/g, escaped));
  return [bundle, ...libraries];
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

rmSync('dist', { recursive: true, force: true });
mkdirSync('dist');
const bundles = await Promise.all([
  bundleModules(),
  build({ ...common, ...thin, entryPoints: publicEntries, format: 'esm', metafile: true }),
  // For Jest and ts-node.
  bundleCommonJs(publicEntries, thin),
  bundleCommonJs({ ...programs('launch', 'module-host'), ...Object.fromEntries(runnerPrograms) }),
  bundleCli(),
]);
const bundled = bundles.flat().flatMap(({ metafile }) => Object.keys(metafile.inputs));
writeFileSync('dist/THIRD-PARTY-LICENSES.txt', licenceNotices(bundled));
await writeSchema();
writeTypes();
