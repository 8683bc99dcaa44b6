#!/usr/bin/env node
// description: Compile src/ into dist/, with types, the JSON Schema and the bundled licences
// needs: node, packages
// inputs: src, tasks, tsconfig*.json, package.json, package-lock.json
// outputs: dist
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { createJiti } from 'jiti';
import { globSync } from 'tinyglobby';
import { licenceNotices } from './_licences.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const { dependencies, peerDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));

const publicEntries = {
  index: 'src/app/index.ts',
  setup: 'src/app/setup.ts',
  cucumber: 'src/runners/cucumber/api.ts',
  playwright: 'src/runners/playwright/api.ts',
  test: 'src/runners/steered/api.ts',
};

/** Programs that share a process with the user's runner, server or module. */
const injectedMains = globSync([
  'src/{runners,system/observer,system/routing}/**/*.main.ts',
  'src/**/module-host.main.ts',
]);
const ownMains = globSync('src/**/*.main.ts').filter((file) => !injectedMains.includes(file));
const byName = (files) =>
  Object.fromEntries(files.map((file) => [basename(file, '.main.ts'), file]));

const common = {
  outdir: 'dist/lib',
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  metafile: true,
  logLevel: 'warning',
};

/** assure itself. It imports its libraries from where the user's package manager put them. */
async function compileOwn() {
  const { metafile } = await build({
    ...common,
    entryPoints: { ...byName(ownMains), api: 'src/app/api.ts' },
    format: 'esm',
    splitting: true,
    packages: 'external',
  });
  for (const { imports } of Object.values(metafile.outputs)) {
    for (const { path } of imports.filter(({ external }) => external)) {
      const [name] = /^(@[^/]+\/)?[^/]+/.exec(path);
      if (!isBuiltin(path) && !(name in dependencies) && !(name in peerDependencies))
        throw new Error(`${name} is imported, but is not among the dependencies in package.json.`);
    }
  }
}

/**
 * What is injected into other programs is one file each, libraries included, since their loaders
 * and mocks would otherwise decide what it imports. Returns the files that went in.
 */
async function bundleInjected(entryPoints, format, more = {}) {
  const { metafile } = await build({
    ...common,
    entryPoints,
    format,
    mainFields: ['module', 'main'],
    external: [...Object.keys(peerDependencies), '@jest/globals', './api.js'],
    ...(format === 'cjs' && {
      outExtension: { '.js': '.cjs' },
      define: { 'import.meta.url': '$url' },
      banner: {
        js: "'use strict'; const $url = require('node:url').pathToFileURL(__filename).href;",
      },
    }),
    ...more,
  });
  return Object.values(metafile.outputs).flatMap(({ inputs }) => Object.keys(inputs));
}

/** Inside Jest's sandbox, `require` gives the user's mocks, and in old versions knows no `node:`. */
const realBuiltins = {
  banner: {
    js: `'use strict'; const $url = process.getBuiltinModule('url').pathToFileURL(__filename).href;
const $require = require; require = (name) => process.getBuiltinModule(name) ?? $require(name);`,
  },
};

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
await compileOwn();
const { 'jest-setup': jestSetup, ...unsandboxed } = byName(injectedMains);
const bundled = [
  ...(await bundleInjected(publicEntries, 'esm')),
  ...(await bundleInjected({ ...publicEntries, ...unsandboxed }, 'cjs')),
  ...(await bundleInjected({ 'jest-setup': jestSetup }, 'cjs', realBuiltins)),
];
writeFileSync('dist/THIRD-PARTY-LICENSES.txt', licenceNotices(bundled));
await writeSchema();
writeTypes();
