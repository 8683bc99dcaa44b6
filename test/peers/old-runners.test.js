// Jest 26 and Mocha 8, which can load neither `node:` modules nor a package's subpaths in a test.
import { describe, expect, test } from 'vitest';
import { notesApp } from '../reset/notes-app.js';
import { hasPostgres } from '../support/postgres.js';
import { project } from '../support/project.js';

const header = `const note = (text) => require('fs').appendFileSync('ran.log', text + '\\n');\n`;

describe.concurrent.for(['jest', 'mocha'])('%s', (runner) => {
  async function run(files, args = [], { env, suite } = {}) {
    const assurances = { mail: { onDemand: true, check: 'false' } };
    const written = Object.entries(files).map(([stem, code]) => [
      `test/${stem}.test.js`,
      header + code,
    ]);
    const config = { assurances, suites: { main: { runner, ...suite } } };
    const app = project(
      {
        'package.json': { jest: { testEnvironment: 'node' } },
        '.assurerc.json': config,
        ...Object.fromEntries(written),
      },
      { packages: [runner] },
    );
    const { code, result } = await app.json(['test', ...args], { env });
    const tests = result.suites.flatMap((one) =>
      one.tests.map(({ name, status }) => `${name} ${status}`),
    );
    return {
      code,
      tests: tests.sort(),
      ran: app.lines('ran.log').sort(),
      only: result.suites[0]?.only,
    };
  }

  test('gives each selected test its result, with its lock', async () => {
    const a = `it('adds @lock:db', () => note('adds')); it('wipes @slow', () => note('wipes'));`;
    const b = `it('breaks', () => { throw new Error('red'); });`;
    expect(await run({ a, b }, ['--tags', 'not @slow', '--workers', '2'])).toEqual({
      code: 1,
      tests: ['adds @lock:db passed', 'breaks failed'],
      ran: ['adds'],
    });
  });

  test('closes the gate on an unmet @needs', async () => {
    expect(await run({ a: `it('a @needs:mail', () => note('a'));` })).toMatchObject({
      code: 3,
      ran: [],
    });
  });

  test('fails after process.exit(0)', async () => {
    expect((await run({ a: `it('a', () => process.exit(0)); it('b', () => {});` })).code).toBe(1);
  });

  test('fails on a .only under CI', async () => {
    const a = `it.only('a', () => {}); it('b', () => {});`;
    expect(await run({ a }, [], { env: { CI: 'true' } })).toMatchObject({
      code: 1,
      only: ['test/a.test.js'],
    });
  });

  test.runIf(hasPostgres())('undoes each test, below what its hooks wrote', async () => {
    const { config, prepare } = await notesApp({ reset: 'test' });
    const code = `const { add, see } = require('../notes.cjs'), first = global.beforeAll || before;
      describe('a', () => {
        first(() => add('a'));
        first(() => add('also'));
        afterEach(() => add('after'));
        it('one', () => see('one').then(() => add('one')).then(() => Promise.reject(new Error('red'))));
        it('two', () => see('two'));
      });
      describe('b', () => { it('three', () => see('three')); });`;
    const files = {
      'package.json': { jest: { testEnvironment: 'node' } },
      '.assurerc.json': { ...config, suites: { main: { runner } } },
      'test/a.test.js': code,
    };
    const app = prepare(project(files, { packages: [runner, 'pg'] }));
    const { result, output } = await app.json(['test']);
    expect(app.seen(), output).toEqual([
      'one: 1seed 2a 3also',
      'two: 1seed 2a 3also',
      'three: 1seed',
    ]);
    expect(result.suites[0].tests[0].serverSide).toMatchObject([{ kind: 'rows' }]);
  });

  test('retries, or refuses to', async () => {
    const a = `let tries = 0; it('a', () => { if (!tries++) throw new Error('red'); });`;
    expect(await run({ a }, ['--retry', '1'])).toMatchObject(
      runner === 'jest' ? { code: 2 } : { code: 0, tests: ['a flaky'] },
    );
  });
});
