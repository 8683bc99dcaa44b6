import { describe, expect, test } from 'vitest';
import { dialects, runnerProject, runners } from '../../runners/dialects.js';
import { switchboard } from '../../support/switchboard.js';

const good = `it('adds', async () => { note('adds'); LOAD(add.js)(1, 2); });`;

describe.concurrent.for(runners)('%s', (runner) => {
  const { coverage } = dialects[runner];

  test.for([
    ['a file that does not load', `throw new Error('no module');`, 'no module'],
    ['a file that does not parse', `it('a', () => {`, 'bad.test.js'],
    ['a crash', `it('a', () => process.kill(process.pid, 'SIGKILL')); it('b', () => {});`, ''],
    ['process.exit(0)', `it('a', () => process.exit(0)); it('b', () => {});`, ''],
  ])('%s fails the run', async ([, bad, text]) => {
    const { code, output } = await runnerProject(runner, { good, bad }).run(['test']);
    expect({ code, output }).toEqual({ code: 1, output: expect.stringContaining(text) });
    expect(output).toMatch(/\nFailed: /);
  });

  test.skipIf(runner === 'node').for([
    [
      'set-up',
      { 'setup.cjs': 'throw new Error("no login")', 'setup.mjs': 'throw new Error("no login")' },
    ],
    ['teardown', {}],
  ])('a failed global %s fails the run', async ([, files]) => {
    const app = runnerProject(runner, { good }, { teardown: 'throw new Error("no login")' });
    app.write(files);
    const { code, result } = await app.test();
    expect({ code, errors: result.suites[0].errors.join() }).toEqual({
      code: 1,
      // Mocha 10 swallows the error of a teardown, and exits 0.
      errors: expect.stringMatching(
        runner === 'mocha' ? /no login|before it had finished/ : /no login/,
      ),
    });
  });

  test.runIf(coverage)('a missed coverage threshold fails the run', async () => {
    const app = runnerProject(runner, { good }, { threshold: 100 });
    const { code, statuses } = await app.test(['--', ...coverage]);
    expect({ code, statuses }).toEqual({ code: 1, statuses: { adds: 'passed' } });
  });

  const withOnly = (code, suite) =>
    runnerProject(
      runner,
      { good, only: `${code}\nit('red', () => { throw new Error('red'); });` },
      { suite: runner === 'node' ? { args: ['--test-only'] } : {}, ...suite },
    );

  test.for([
    ['it.only', `it.only('a', () => {});`],
    [
      'describe.only',
      `describe.only('d', () => { it${runner === 'node' ? '.only' : ''}('a', () => {}); });`,
    ],
  ])('%s is a selection that the verdict names, and fails under CI', async ([, code]) => {
    const app = withOnly(code);
    expect(await app.run(['test'])).toMatchObject({
      code: 0,
      output: expect.stringMatching(/\nPassed: .* Selected by .only in tests\/only.test.js.\n$/),
    });
    const allowed = { vitest: ['--allowOnly'], mocha: ['--no-forbid-only'] }[runner] ?? [];
    expect(await app.run(['test', '--', ...allowed], { env: { CI: 'true' } })).toMatchObject({
      code: 1,
      output: expect.stringContaining('A .only in tests/only.test.js leaves other tests out'),
    });
  });

  test('a skipped test, and a .only in a comment, are no selection', async () => {
    const app = runnerProject(runner, { good, b: `// it.only('a')\nit.skip('a', () => {});` });
    expect((await app.test([], { env: { CI: 'true' } })).code).toBe(0);
  });

  test.runIf(['vitest', 'jest'].includes(runner))(
    'a .only on a test that is not selected still fails under CI',
    async () => {
      const app = withOnly(`it.only('a @slow', () => {});`);
      const { code, result } = await app.test(['--tags', 'not @slow'], { env: { CI: 'true' } });
      expect({ code, only: result.suites[0].only }).toEqual({
        code: 1,
        only: ['tests/only.test.js'],
      });
    },
  );

  test.skipIf(runner === 'node')(
    '--failed remembers a failure that a .only has left out since',
    async () => {
      const app = withOnly(`(process.env.ONLY ? it.only : it)('a', () => {});`);
      await app.test();
      await app.test([], { env: { ONLY: '1' } });
      expect((await app.test(['--failed'])).statuses).toEqual({ red: 'failed' });
    },
  );

  test('a mistyped tag is exit 2, and its test does not run', async () => {
    const app = runnerProject(runner, { a: `it('a @need:mail', () => note('a'));` });
    const { code, result, ran } = await app.test();
    expect({ code, error: result.error, ran }).toMatchObject({
      code: 2,
      error: {
        message: expect.stringContaining('Did you mean @needs:mail?'),
        file: 'tests/a.test.js',
      },
      ran: [],
    });
  });

  test('a filter that leaves no test fails the run', async () => {
    expect((await runnerProject(runner, { good }).test(['--name', 'nothing'])).code).toBe(1);
  });

  test('--retry makes a test flaky', async () => {
    const once = `it('wobbles', () => { if (!fs.existsSync('seen')) { fs.writeFileSync('seen', ''); throw new Error('not yet'); } });`;
    const { code, byTitle } = await runnerProject(runner, { once }).test(['--retry', '1']);
    expect({ code, ...byTitle.wobbles }).toMatchObject({ code: 0, status: 'flaky', attempts: 2 });
  });

  test('a tag that names nothing stops its test', async () => {
    const app = runnerProject(runner, { a: `it('a @uses:nobody', () => note('a'));` });
    const { code, output, ran } = await app.test();
    expect({ failed: code > 0, ran }).toEqual({ failed: true, ran: [] });
    expect(output).toContain('"nobody", which is not defined');
  });

  test("the suite's timeout ends a test that spins", async () => {
    const app = runnerProject(
      runner,
      { a: `it('a', () => { for (;;); });` },
      { suite: { timeout: '4s' } },
    );
    expect(await app.test()).toMatchObject({ code: 1, output: expect.stringContaining('4s') });
  });

  test('Ctrl-C ends the runner, and the run exits 130', async () => {
    const app = runnerProject(runner, { a: `it('a', () => call('a'));` });
    const calls = await switchboard(app);
    const run = app.start(['test']);
    await calls.next();
    run.child.kill('SIGINT');
    expect((await run.done).code).toBe(130);
  });

  test('a lock holds across runs, is freed when its holder dies, and its wait is not counted', async () => {
    const locked = `it('a @lock:till', () => process.env.HOLD ? call(String(process.pid)) : note('second'));`;
    const app = runnerProject(runner, { locked });
    const calls = await switchboard(app);
    const first = app.start(['test'], { env: { HOLD: '1' } });
    const holder = await calls.next();
    const second = app.start(['test', '--json']);
    await second.printed(/waits for/);
    const waitedFrom = performance.now();
    expect(app.lines('ran.log')).toEqual([]);
    process.kill(Number(holder.name), 'SIGKILL');
    const { code, stdout } = await second.done;
    expect({ code, ran: app.lines('ran.log') }).toEqual({ code: 0, ran: ['second'] });
    expect(JSON.parse(stdout).suites[0].tests[0].durationMs).toBeLessThan(
      performance.now() - waitedFrom,
    );
    expect((await first.done).code).toBe(1);
  });
});
