import * as fs from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { project, repository } from '../support/project.js';

const folder = 'node_modules/.cache/assure';
const cacheOf = (app) => `${folder}/${fs.readdirSync(app.path(folder)).sort()[0]}`;

// Loads a library as the Cucumber host loads cucumber-js, and says how that went.
const [{ text: program }] = buildSync({
  stdin: {
    resolveDir: join(repository, 'src/system/cache'),
    contents: `
      import Module from 'node:module';
      import { withLibraryCache } from './library-cache.ts';
      const manifest = require.resolve('library/package.json');
      const resolve = Module._resolveFilename;
      let value, searched = false;
      const spy = (...args) => ((searched = true), resolve.apply(Module, args));
      Module._resolveFilename = spy;
      withLibraryCache({ manifest, name: 'library', writes: true }, () => (value = require('library')));
      const unhooked = Module._resolveFilename === spy;
      console.log(JSON.stringify({ value, searched, unhooked }));`,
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
  const load = async () => {
    const { output } = await app.spawn(process.execPath, ['load.cjs']).done;
    return JSON.parse(output);
  };
  return { ...app, load };
}

describe('the library cache', () => {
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

  test('is not used once a file has changed, even to the same length', async () => {
    const app = withLibrary();
    await app.load();
    app.write({ 'node_modules/part/index.js': `module.exports = 'other';` });
    expect(await app.load()).toMatchObject({ value: 'other' });
  });

  test('is not used once a file has moved', async () => {
    const app = withLibrary();
    await app.load();
    app.remove('node_modules/part');
    app.write({ 'node_modules/part.js': `module.exports = 'second';` });
    expect(await app.load()).toMatchObject({ value: 'second' });
  });

  test('is made again once V8 refuses its code', async () => {
    const app = withLibrary();
    await app.load();
    const cacheId = () => fs.statSync(app.path(cacheOf(app))).ino;
    const loadWithFlag = () => app.spawn(process.execPath, ['--no-opt', 'load.cjs']).done;
    const first = cacheId();
    await loadWithFlag();
    const second = cacheId();
    await loadWithFlag();
    expect({ replaced: second !== first, kept: cacheId() === second }).toEqual({
      replaced: true,
      kept: true,
    });
  });

  test.for([
    ['is cut short', (bytes) => bytes.subarray(0, 50)],
    [
      'has one wrong byte',
      (bytes) => bytes.fill('w', bytes.indexOf('first'), bytes.indexOf('irst')),
    ],
  ])('is not used if it %s', async ([, damage]) => {
    const app = withLibrary();
    await app.load();
    const cache = cacheOf(app);
    app.write({ [cache]: damage(fs.readFileSync(app.path(cache))) });
    expect(await app.load()).toMatchObject({ value: 'first', searched: true });
  });
});

test('a library loads where no cache can be written', async () => {
  const app = withLibrary({ 'node_modules/.cache': 'not a folder' });
  expect(await app.load()).toMatchObject({ value: 'first' });
});
