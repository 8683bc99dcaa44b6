import * as fs from 'node:fs';
import Module from 'node:module';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { project, repository } from '../support/project.js';

const folder = 'node_modules/.cache/assure';

// Loads a library as the Cucumber host loads cucumber-js, and says how that went.
const [{ text: program }] = buildSync({
  stdin: {
    resolveDir: join(repository, 'src/system/cache'),
    contents: `
      import Module from 'node:module';
      import { enableCompileCache } from './compile-cache.ts';
      import { withResolveCache } from './resolve-cache.ts';
      const manifest = require.resolve('library/package.json');
      const resolve = Module._resolveFilename;
      let value, searched = false;
      const spy = (...args) => ((searched = true), resolve.apply(Module, args));
      Module._resolveFilename = spy;
      enableCompileCache(manifest);
      withResolveCache({ manifest, name: 'library', writes: true }, () => (value = require('library')));
      const unhooked = Module._resolveFilename === spy;
      console.log(JSON.stringify({ value, searched, unhooked, inherited: process.env.NODE_COMPILE_CACHE }));`,
  },
  bundle: true,
  platform: 'node',
  packages: 'external',
  write: false,
}).outputFiles;

function withLibrary(files) {
  const app = project({
    'load.cjs': program,
    'node_modules/library/package.json': {},
    'node_modules/library/index.js': `module.exports = require('part');`,
    'node_modules/part/index.js': `module.exports = 'first';`,
    ...files,
  });
  const load = async (env) => {
    const options = { env: { NODE_COMPILE_CACHE: undefined, ...env } };
    const { output } = await app.spawn(process.execPath, ['load.cjs'], options).done;
    return JSON.parse(output);
  };
  return { ...app, load };
}

describe('the resolve cache', () => {
  test('spares the second process the search, and leaves no hook behind', async () => {
    const app = withLibrary();
    await app.load();
    expect(await app.load()).toEqual({ value: 'first', searched: false, unhooked: true });
  });

  test('is not used once an install has put a package nearer', async () => {
    const app = withLibrary();
    await app.load();
    app.write({
      'node_modules/.package-lock.json': {},
      'node_modules/library/node_modules/part/index.js': `module.exports = 'second';`,
    });
    expect(await app.load()).toMatchObject({ value: 'second' });
  });

  test('is not used once a file has moved', async () => {
    const app = withLibrary();
    await app.load();
    app.remove('node_modules/part');
    app.write({ 'node_modules/part.js': `module.exports = 'second';` });
    expect(await app.load()).toMatchObject({ value: 'second' });
  });

  test.for([
    ['is cut short', (text) => text.slice(0, 50)],
    ['has a wrong path', (text) => text.replace(/part(\W+index)/, 'port$1')],
  ])('is not used if it %s', async ([, damage]) => {
    const app = withLibrary();
    await app.load();
    const name = fs.readdirSync(app.path(folder)).find((file) => file.startsWith('library'));
    app.write({ [`${folder}/${name}`]: damage(app.read(`${folder}/${name}`)) });
    expect(await app.load()).toMatchObject({ value: 'first', searched: true });
  });
});

test('a library loads where no cache can be written', async () => {
  const app = withLibrary({ 'node_modules/.cache': 'not a folder' });
  expect(await app.load()).toMatchObject({ value: 'first' });
});

describe.skipIf(!Module.enableCompileCache)("Node's compile cache", () => {
  test('is kept with the packages, and is not handed on to children', async () => {
    const app = withLibrary();
    const { inherited } = await app.load();
    expect({ kept: app.exists(`${folder}/node`), inherited }).toEqual({
      kept: true,
      inherited: undefined,
    });
  });

  test('is off while V8 measures coverage', async () => {
    const app = withLibrary();
    await app.load({ NODE_V8_COVERAGE: app.path('coverage') });
    expect(app.exists(`${folder}/node`)).toBe(false);
  });
});
