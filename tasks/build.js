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

const publicEntries = { index: 'src/app/index.ts', cucumber: 'src/app/cucumber.ts' };
const programs = globSync('src/**/*.main.ts').map((file) => [basename(file, '.main.ts'), file]);

// Libraries are bundled because Node spends longer finding their hundreds of files than running them.
const common = {
  outdir: 'dist/lib',
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  mainFields: ['module', 'main'],
  external: ['zx', 'jiti', 'bullmq', 'ioredis', 'typescript', '@cucumber/*'],
  logLevel: 'warning',
};

function bundleModules() {
  const requireShim =
    "import { createRequire as $require } from 'node:module'; const require = $require(import.meta.url);";
  return build({
    ...common,
    entryPoints: { ...publicEntries, ...Object.fromEntries(programs), api: 'src/app/api.ts' },
    format: 'esm',
    splitting: true,
    banner: { js: requireShim },
    metafile: true,
  });
}

/** Thin CommonJS faces of the public entries, for Jest and ts-node. The work stays in api.js. */
function bundleCommonJs() {
  return build({
    ...common,
    entryPoints: publicEntries,
    format: 'cjs',
    outExtension: { '.js': '.cjs' },
    external: ['./api.js'],
  });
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

function writeLicences({ inputs }) {
  const folders = Object.keys(inputs).flatMap(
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
const [{ metafile }] = await Promise.all([bundleModules(), bundleCommonJs(), writeSchema()]);
writeLicences(metafile);
writeTypes();
