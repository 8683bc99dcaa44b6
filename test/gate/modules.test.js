import { describe, expect, test } from 'vitest';
import { withEnoughTime } from '../support/machine.js';
import { byName, cucumberProject, feature } from '../support/cucumber.js';
import { project, statuses } from '../support/project.js';
import { shared, testFields } from '../support/scope.js';

const fix = `fix() { require('node:fs').appendFileSync('fixes.log', __filename.match(/assure_(\\w+)/)[1] + '\\n'); }`;
const modules = (checks) =>
  Object.fromEntries(
    Object.entries(checks).map(([name, body]) => [
      `assure/assure_${name}.cjs`,
      `module.exports = { ${body}, ${fix} };`,
    ]),
  );

describe('a check that cannot tell', () => {
  const run = shared(async () => {
    const app = cucumberProject({
      'features/a.feature': feature({ one: 'it passes' }),
      ...modules({
        exits: 'check() { process.exit(0); }',
        spins: `timeout: '1s', check() { for (;;); }`,
        hangs: 'check: () => new Promise(() => {})',
        idles: `timeout: '1s', check: () => new Promise(() => setInterval(() => {}, 1000))`,
        nothing: 'check: () => null',
        coded: 'check() { process.exitCode = 1; }',
        hasty: 'check({ $ }) { $`sleep 60; false`; }',
        truthy: `check: () => 'yes'`,
        buggy: 'check() { undefined.field; }',
        stray: `check: () => new Promise(() => setTimeout(() => { throw new Error('from a callback'); }))`,
      }),
    });
    return { app, ...(await app.json(['test'])) };
  });

  const messages = async () =>
    Object.fromEntries((await run()).result.assurances.map(({ name, message }) => [name, message]));
  testFields('the message of %s', messages, {
    exits: 'check() called process.exit(0)',
    spins: 'check() timed out after 1s',
    hangs: expect.stringContaining('never settle'),
    idles: 'check() timed out after 1s',
    nothing: expect.stringContaining('returned null'),
    coded: 'check() set process.exitCode to 1',
    hasty: expect.stringContaining('await it'),
    truthy: expect.stringContaining('returned a string'),
    buggy: expect.stringContaining('TypeError'),
    stray: 'from a callback',
  });

  test('is an error', async () => {
    const { result } = await run();
    expect(new Set(Object.values(statuses(result.assurances)))).toEqual(new Set(['error']));
  });

  test('shows the place of a bug', async () => {
    const { result } = await run();
    expect(byName(result.assurances).buggy.tail[0]).toContain('assure_buggy.cjs:1');
  });

  test('runs no fixer, closes the gate, and starts no scenario', async () => {
    const { app, code } = await run();
    expect({ code, fixerRan: app.exists('fixes.log'), anyRan: app.exists('ran.log') }).toEqual({
      code: 3,
      fixerRan: false,
      anyRan: false,
    });
  });
});

describe('false, a failed assertion and a failed command are unmet', () => {
  const run = shared(async () => {
    const app = project(
      modules({
        no: 'check: () => false',
        asserts: `check() { require('node:assert').equal(403, 200, 'expected ann to sign in'); }`,
        command: 'async check({ $ }) { await $`echo down >&2; exit 4`; }',
        yes: 'check: ({ $ }) => $`true`',
      }),
    );
    return { app, ...(await app.json()) };
  });

  testFields('the status of %s', async () => statuses((await run()).result.assurances), {
    no: 'unmet',
    asserts: 'unmet',
    command: 'unmet',
    yes: 'held',
  });

  test('an assertion gives its message', async () => {
    const { result } = await run();
    expect(byName(result.assurances).asserts.message).toMatch(/^expected ann to sign in/);
  });

  test('a command gives its exit code and output', async () => {
    const { result } = await run();
    expect(byName(result.assurances).command.message).toMatch(
      /^a command exited with code 4: down/,
    );
  });

  test('their fixers run', async () => {
    const { app } = await run();
    expect(app.lines('fixes.log')).toEqual(['asserts', 'command', 'no']);
  });
});

test('TypeScript and JavaScript load in either module system, with no set-up', async () => {
  const typed = `import { defineAssurance } from 'assure-preflight';
    import { Answer } from './helper';
    export default defineAssurance({ check: (): boolean => Answer.Yes === 1 });`;
  const app = project({
    'package.json': { type: 'commonjs' },
    'assure/helper.ts': 'export enum Answer { No, Yes }',
    'assure/assure_ts.ts': typed,
    'assure/deep/er/assure_mts.mts': typed.replace('./helper', '../../helper.js'),
    'assure/assure_cts.cts': 'export = { check: (): boolean => true };',
    'assure/assure_js.js': 'export default { check: () => true };',
    'assure/assure_utf16.mjs': Buffer.from(
      '\ufeffexport default { check: () => true };',
      'utf16le',
    ),
    'assure/assure_cjs.cjs': `module.exports = require('assure-preflight').defineAssurance({ check: () => true });`,
  });
  const { code, result } = await app.json();
  expect({ code, assuranceCount: result.assurances.length }).toEqual({
    code: 0,
    assuranceCount: 6,
  });
});

describe('eventually polls, and keeps a bug a bug', () => {
  const run = shared(async () => {
    const eventually = `require('assure-preflight').eventually`;
    const app = project(
      modules({
        third: `async check() { let n = 0; await ${eventually}(() => ++n === 3, { every: 1 }); return n === 3; }`,
        never: `check: () => ${eventually}(() => require('node:assert').fail('queue not empty'), { within: 100, every: 10 })`,
        buggy: `check: () => ${eventually}(() => undefined.field, { within: '50ms' })`,
        stuck: `check: () => ${eventually}(() => new Promise(() => {}), { within: '50ms' })`,
      }),
    );
    return (await app.json()).result;
  });

  testFields('the status of %s', async () => statuses((await run()).assurances), {
    third: 'held',
    never: 'unmet',
    buggy: 'error',
    stuck: 'error',
  });

  test('it tells the last reason and the tries', async () => {
    const result = await run();
    expect(byName(result.assurances).never.message).toMatch(
      /^not after \d+ tr(y|ies) in 100ms: queue not empty/,
    );
  });
});

test('signal aborts on a time-out, and log goes to the log', async () => {
  const result = await withEnoughTime(2000, async (timeout) => {
    const waits = `timeout: ${timeout}, async check({ signal, log }) {
      const aborted = new Promise((resolve) => signal.addEventListener('abort', resolve));
      (await import('node:fs')).writeFileSync('listening', '');
      await aborted;
      log('tidied %d', 2);
    }`;
    const app = project(modules({ waits }));
    const run = await app.json();
    if (app.exists('listening')) return run.result;
  });
  expect(result.assurances[0]).toMatchObject({ status: 'error', tail: ['tidied 2'] });
});
