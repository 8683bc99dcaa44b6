import * as fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { project, repository } from '../support/project.js';

const installed = 'node_modules/assure-copy';
const folder = 'node_modules/.cache/assure';

/** A project with its own copy of assure, so that no other test shares its cache. */
function withOwnCopy(files) {
  const app = project({
    '.assurerc.json': { assurances: { config: { check: { file: '.assurerc.json' } } } },
    ...files,
  });
  for (const file of ['package.json', 'bin', 'dist/lib/launch.cjs', 'dist/lib/cli.cjs'])
    fs.cpSync(join(repository, file), app.path(`${installed}/${file}`), { recursive: true });
  const cache = () => app.path(`${folder}/${fs.readdirSync(app.path(folder)).sort()[0]}`);
  return {
    ...app,
    cache,
    /** A cache that is written again is a new file. */
    cacheId: () => fs.statSync(cache()).ino,
    gate: (args = [], options) =>
      app.spawn(process.execPath, [`${installed}/bin/assure.js`, ...args], options).done,
  };
}

test('the second gate uses the cache that the first one wrote', async () => {
  const app = withOwnCopy();
  await app.gate();
  const cacheId = app.cacheId();
  const { code } = await app.gate();
  expect({ code, cacheId: app.cacheId() }).toEqual({ code: 0, cacheId });
});

test('a cache is not used for other code of the same length', async () => {
  const app = withOwnCopy();
  await app.gate();
  const bundle = `${installed}/dist/lib/cli.cjs`;
  app.write({ [bundle]: app.read(bundle).replaceAll('Gate open', 'Door open') });
  expect((await app.gate()).output).toContain('Door open');
});

test.for([
  ['cut short', (bytes) => bytes.subarray(0, 5000)],
  ['overwritten in the middle', (bytes) => bytes.fill(0xff, 2000, 60_000)],
])('a cache that is %s is replaced', async ([, damage]) => {
  const app = withOwnCopy();
  await app.gate();
  fs.writeFileSync(app.cache(), damage(fs.readFileSync(app.cache())));
  const damaged = app.cacheId();
  const { code, stderr } = await app.gate();
  expect({ code, stderr, replaced: app.cacheId() !== damaged }).toEqual({
    code: 0,
    stderr: '',
    replaced: true,
  });
});

test('a gate runs where no cache can be written', async () => {
  const app = withOwnCopy({ 'node_modules/.cache': 'not a folder' });
  expect(await app.gate()).toMatchObject({ code: 0, stderr: '' });
});

test('--version leaves no cache, which would lack what a gate calls', async () => {
  const app = withOwnCopy();
  const { code } = await app.gate(['--version']);
  expect({ code, cached: app.exists(folder) }).toEqual({ code: 0, cached: false });
});

test("jiti's cache is written once, and not used for another jiti", async () => {
  const app = withOwnCopy({
    'assure/assure_a.ts': `export default { check: (): boolean => true };`,
  });
  for (const file of ['dist/lib/module-host.cjs', 'dist/lib/index.js'])
    fs.cpSync(join(repository, file), app.path(`${installed}/${file}`));
  fs.cpSync(join(repository, 'node_modules/jiti'), app.path('node_modules/jiti'), {
    recursive: true,
  });
  const cacheId = () => {
    const name = fs.readdirSync(app.path(folder)).find((file) => /^jiti-.*\.cache$/.test(file));
    return fs.statSync(app.path(`${folder}/${name}`)).ino;
  };
  await app.gate();
  // Two hosts may have written it at once, each with a seal of its own.
  await app.gate();
  const first = cacheId();
  expect({ code: (await app.gate()).code, cacheId: cacheId() }).toEqual({
    code: 0,
    cacheId: first,
  });
  const core = 'node_modules/jiti/dist/jiti.cjs';
  app.write({ [core]: app.read(core).replace('jitiImport, jitiESM', 'jitiImport,,jitiESM') });
  expect((await app.gate()).output).toContain('failed to load');
});
