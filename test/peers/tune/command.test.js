import { describe, expect, test } from 'vitest';
import { editedText } from '../../../src/project/config/edit.ts';
import { project } from '../../support/project.js';
import { tunable } from './app.js';

const slow = { timeout: 120_000 };
const writes = `fs.writeFileSync('scratch.db', __filename); await wait(200);
  assert.equal(fs.readFileSync('scratch.db', 'utf8'), __filename);`;

test('a config that is code is left as it is, and the change is printed', slow, async () => {
  const text = `export default { suites: { main: { runner: 'mocha' } } };`;
  const app = tunable(
    { a: { writes }, b: { writes } },
    { waitMs: 2000, more: { 'assure.config.mjs': text } },
  );
  app.remove('.assurerc.json');
  const { code, stdout } = await app.run(['tune']);
  expect({ code, text: app.read('assure.config.mjs') }).toEqual({ code: 0, text });
  expect(stdout).toContain('sandbox: the tests write to scratch.db.');
  expect(stdout).toMatch(/since it is code.*\n +suites.main.sandbox: true\n +suites.main.shards: /);
});

test('--dry-run proves the change, and writes nothing', slow, async () => {
  const app = tunable({ a: {}, b: {} }, { waitMs: 2000 });
  const before = app.read('.assurerc.json');
  const { result } = await app.json(['tune', '--dry-run']);
  expect({ ...result, text: app.read('.assurerc.json') }).toMatchObject({
    written: false,
    changes: [{ path: ['suites', 'main', 'shards'] }],
    text: before,
  });
});

test('an interrupt leaves the config and the history as they were', slow, async () => {
  const app = tunable({ a: {}, b: {} }, { waitMs: 2000 });
  const before = app.read('.assurerc.json');
  const run = app.start(['tune']);
  await run.printed(/as it is: 2 passed/);
  run.child.kill('SIGINT');
  const { code, stdout } = await run.done;
  expect({
    code,
    text: app.read('.assurerc.json'),
    hasHistory: app.exists('.assure/history'),
  }).toEqual({
    code: 130,
    text: before,
    hasHistory: false,
  });
  expect(stdout).toContain('The config is as it was.');
});

test('a suite that cannot gain takes one run', slow, async () => {
  const { result } = await tunable({ a: {} }, { waitMs: 0 }).json(['tune']);
  expect(result).toMatchObject({
    exitCode: 0,
    changes: [],
    suites: [{ runs: 1, status: 'unchanged' }],
  });
});

test('it exits 1, with the reason, if no test passes', slow, async () => {
  const app = tunable(
    {},
    { more: { 'test/a.js': `it('fails', () => { throw new Error('no key'); });` } },
  );
  const { code, stdout } = await app.run(['tune']);
  expect({ code, stdout }).toEqual({
    code: 1,
    stdout: expect.stringMatching(/No test passed.*no key/),
  });
});

test('it refuses an unknown suite, and a project with no config', slow, async () => {
  expect(await tunable({ a: {} }).run(['tune', '--suite', 'mian'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Did you mean "main"?'),
  });
  expect(await project({ 'package.json': {} }).run(['tune'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('assure init'),
  });
});

describe('a config keeps its comments and layout', () => {
  const changes = [
    { path: ['suites', 'a', 'needs'], value: ['db'] },
    { path: ['suites', 'a', 'shards'], value: 2 },
  ];
  test.for([
    [
      'rc.jsonc',
      '{\r\n\t"suites": {\r\n\t\t"a": {\r\n\t\t\t"needs": [] // none\r\n\t\t}\r\n\t}\r\n}',
      '{\r\n\t"suites": {\r\n\t\t"a": {\r\n\t\t\t"needs": ["db"], // none\r\n\t\t\t"shards": 2\r\n\t\t}\r\n\t}\r\n}',
    ],
    [
      'package.json',
      '\ufeff{ "assure": { "suites": { "a": { "runner": "x" } } }, "z": 1 }',
      '\ufeff{ "assure": { "suites": { "a": { "runner": "x", "needs": ["db"], "shards": 2 } } }, "z": 1 }',
    ],
    [
      'rc.yaml',
      'suites:\n  a: { runner: x } # one\n',
      'suites:\n  a: { runner: x, needs: [ db ], shards: 2 } # one\n',
    ],
    [
      'rc.yml',
      'suites:\n    a:\n        needs:\n        - old\n\n    # next\n    b: {}',
      'suites:\n    a:\n        needs: [ db ]\n        shards: 2\n\n    # next\n    b: {}',
    ],
    // The change would reach b as well.
    ['alias.yaml', 'suites:\n  a: &a\n    runner: x\n  b: *a\n', undefined],
  ])('%s', ([file, before, after]) => {
    expect(editedText(file, before, changes)).toBe(after);
  });
});

describe('a cold cache', slow, () => {
  const compiles = (cache) => `if (!fs.existsSync(${cache})) await wait(6000);
    fs.writeFileSync(${cache}, '');`;

  test('in the serial run does not pass for a gain of the shards', async () => {
    const more = {
      'start-up.js': `exports.mochaGlobalSetup = () => require('timers/promises').setTimeout(1000);`,
      '.mocharc.json': { timeout: 60_000, require: './start-up.js' },
    };
    // Warm, one file has nearly all of the time.
    const app = tunable(
      { a: { compiles: compiles('shared') }, b: { works: 'await wait(5000);' } },
      { waitMs: 0, more },
    );
    const { result, output } = await app.json(['tune']);
    expect(result, output).toMatchObject({ changes: [], suites: [{ status: 'unchanged' }] });
    expect(output).toMatch(/serial again: 4 passed/);
  });

  test('on the shards does not hide their gain', async () => {
    const body = `if (process.env.ASSURE_WORKER === '1') { ${compiles('shared')} }`;
    const app = tunable({ a: { body }, b: { body } }, { waitMs: 3000 });
    const { output } = await app.run(['tune']);
    expect(app.config().suites.main.shards, output).toBe(2);
  });
});

test('a runner that is slow to exit after its tests is pointed out', slow, async () => {
  const app = tunable(
    { a: { 'leaves a timer': 'setTimeout(() => {}, 7000);' }, b: {} },
    { waitMs: 0, more: { '.mocharc.json': {} } },
  );
  const { result, output } = await app.json(['tune']);
  expect(result.suites[0].leftAlone.join(), output).toMatch(/goes on for .* after its last test/);
});
