// Everyday slips, each of which must be named, and must pass for no success.
import { describe, expect, test } from 'vitest';
import { runnerProject } from './runners/dialects.js';
import { site } from './services/site.js';
import { project } from './support/project.js';

const configured = (config, files) => project({ '.assurerc.json': config, ...files });

describe('a check', () => {
  test.for([
    ['test -d $DATA_DIR', 'DATA_DIR is not set'],
    ['[ -n ${API_HOST} ] && true', 'API_HOST is not set'],
    ['node scripts/chek.js', 'there is no'],
    [{ file: '$HOME/x' }, 'write ${HOME}'],
  ])('of %j is an error, and runs no fixer', async ([check, advice]) => {
    const app = configured({ assurances: { a: { check, fix: 'touch fixed' } } });
    const [{ status, message }] = (await app.json()).result.assurances;
    expect({ status, message, fixed: app.exists('fixed') }).toEqual({
      status: 'error',
      message: expect.stringContaining(advice),
      fixed: false,
    });
  });

  test('may test a variable that it sets itself', async () => {
    const app = configured({ assurances: { a: { check: 'DIR=.; test -d $DIR' } } });
    expect((await app.run()).code).toBe(0);
  });

  test('that YAML has folded into one echo is exit 2', async () => {
    const app = project({
      '.assurerc.yaml':
        'assurances:\n  a:\n    check: >\n      echo checking\n      test -f nope\n',
    });
    expect(await app.run()).toMatchObject({
      code: 2,
      output: expect.stringContaining('cannot fail'),
    });
  });
});

test('a server given as a plain fixer gets a hint', async () => {
  const app = configured({
    assurances: { a: { ports: ['PORT'], check: { tcp: '127.0.0.1:${PORT}' }, fix: 'sleep 600' } },
  });
  const run = app.start();
  expect(await run.printed(/has not returned/)).toContain('"start"');
  run.child.kill('SIGINT');
  await run.done;
});

test('$NAME in the config gives a warning', async () => {
  const app = configured({
    env: { PORT: '1', URL: 'http://localhost:$PORT' },
    assurances: { a: { check: 'true' } },
  });
  expect((await app.json()).result.warnings).toEqual([expect.stringMatching(/URL .*literally/)]);
});

test('a mistyped name in secrets still masks', async () => {
  const app = configured({
    secrets: ['LICENCE_CDOE'],
    assurances: { a: { check: 'echo $LICENCE_CODE; false' } },
  });
  const { output } = await app.run([], { env: { LICENCE_CODE: 'abc-123-xyz' } });
  expect(output).toMatch(/LICENCE_CODE is masked[^]*\*\*\*/);
  expect(output).not.toContain('abc-123');
});

describe('inputs', () => {
  const build = { run: 'npm run -s build', inputs: ['src'], outputs: ['out.js'] };
  const files = {
    'package.json': { scripts: { build: 'node build.js' } },
    'build.js': `require('fs').writeFileSync('./out.js', 'one' + Math.random())`,
    'src/a': '',
  };

  test.for([
    [
      'the script in package.json',
      { 'package.json': { scripts: { build: 'node build.js --min' } } },
    ],
    [
      'the file that the script runs',
      { 'build.js': `require('fs').writeFileSync('out.js', 'two')` },
    ],
  ])('include %s', async ([, edit]) => {
    const app = configured({ tasks: { build } }, files);
    const isSkipped = async () =>
      (await app.json(['run', 'build'])).result.tasks[0].cached === true;
    await isSkipped();
    expect(await isSkipped()).toBe(true);
    app.write(edit);
    expect(await isSkipped()).toBe(false);
  });

  test('of a task that match nothing are exit 2 under strict', async () => {
    const tasks = { build: { ...build, inputs: ['src', 'libs'] } };
    const app = configured({ strict: true, tasks }, files);
    expect(await app.run(['run', 'build'])).toMatchObject({
      code: 2,
      output: expect.stringContaining('matches libs'),
    });
  });

  test('of a task that match nothing let nothing be skipped', async () => {
    const app = configured({ tasks: { build: { ...build, inputs: ['src', 'libs'] } } }, files);
    await app.run(['run', 'build']);
    const [{ cached, message }] = (await app.json(['run', 'build'])).result.tasks;
    expect({ cached, message }).toEqual({ message: 'no file matches libs in its inputs' });
  });

  test('and outputs take a folder such as (shop) or [id] for that folder', async () => {
    const run = 'mkdir -p "out/(shop)"; cat app/*/*.ts > "out/(shop)/all.js"';
    const task = (...inputs) => ({ run, inputs, outputs: ['out/(shop)/*.js'] });
    const tasks = {
      braces: task('app/{home,(shop)}/*.ts'),
      plain: task('app/(shop)/**/*.ts'),
      deep: task('**/[...id]/*.ts'),
    };
    const pages = (text) => ({ 'app/(shop)/a.ts': text, 'app/[...id]/a.ts': text });
    const app = configured({ tasks }, { ...pages('one'), 'app/home/a.ts': '' });
    const messages = async () =>
      (await app.json(['run', ...Object.keys(tasks)])).result.tasks.map(({ message }) => message);
    await messages();
    expect(await messages()).toEqual(Array(3).fill('up to date'));
    app.write(pages('two'));
    expect(await messages()).toEqual([
      'app/(shop)/a.ts changed',
      'app/[...id]/a.ts changed',
      'app/(shop)/a.ts changed',
    ]);
  });

  test('of a service that match nothing restart it on every run', async () => {
    const app = site({ api: { inputs: ['server.cjs', 'scr'] } });
    await app.run();
    expect((await app.api()).message).toMatch(/^restarted .*no file matches scr/);
  });

  test("of a service are by default the project's text files too", async () => {
    const app = site({}, { 'greeting.txt': 'hello' });
    await app.run();
    app.write({ 'greeting.txt': 'goodbye' });
    expect((await app.api()).message).toContain('greeting.txt changed');
  });
});

describe('a suite', () => {
  test.for([
    [{ command: 'false &' }, 'ends with &'],
    [{ runner: 'node', args: ['--test-timeout 5000'] }, 'is one argument'],
  ])('of %j is exit 2', async ([suite, advice]) => {
    expect(await configured({ suites: { suite } }).run(['test'])).toMatchObject({
      code: 2,
      output: expect.stringContaining(advice),
    });
  });

  test('whose args repeat `run` still runs every file', async () => {
    const tests = {
      runner: `it('good', () => {});`,
      cart: `it('bad', () => { throw new Error('no'); });`,
    };
    const { statuses } = await runnerProject('vitest', tests, { suite: { args: ['run'] } }).test();
    expect(statuses).toEqual({ good: 'passed', bad: 'failed' });
  });

  test('runs the file when the test that failed has been renamed', async () => {
    const app = runnerProject('mocha', { a: `it('old', () => { throw new Error('no'); });` });
    await app.test();
    app.write({ 'tests/a.test.js': app.read('tests/a.test.js').replace('old', 'new') });
    expect(await app.test(['--failed'])).toMatchObject({
      code: 1,
      statuses: { new: 'failed' },
    });
  });
});

describe('the command to run failed tests again', () => {
  const failing = (config) => configured({ suites: { unit: { command: 'false' } }, ...config });

  test('keeps fixing off', async () => {
    const { output } = await failing().run(['test', '--no-fix']);
    expect(output).toContain('npx assure test --failed --no-fix');
  });

  test('shows no secret', async () => {
    const app = failing({ env: { API_TOKEN: 'hush-hush-42' } });
    const { output } = await app.run(['test', '--', '--key', 'hush-hush-42']);
    expect(output).toContain("--failed -- --key '***'");
  });
});

test('a suite that uses a pool with no members here is refused', async () => {
  const app = configured({
    pools: { customer: {} },
    environments: { staging: { pools: { customer: { members: [{ id: 'ann' }] } } } },
    suites: { e2e: { command: 'true', uses: 'customer' } },
  });
  expect(await app.run(['test'])).toMatchObject({
    code: 2,
    output: expect.stringContaining('has no members here'),
  });
});

test("a runner's --help is no pass", async () => {
  const { code, result } = await runnerProject('mocha', {}).test(['--', '--help']);
  expect({ code, status: result.suites[0].tests[0].status }).toEqual({
    code: 1,
    status: 'skipped',
  });
});

test('a report that cannot be written is not blamed on the command of `exec`', async () => {
  const app = configured({ assurances: { a: { check: 'true' } } }, { file: '' });
  const { code, output } = await app.run([
    'exec',
    '--junit',
    'file/junit.xml',
    '--',
    'touch',
    'ran',
  ]);
  expect({ code, ran: app.exists('ran'), blamed: /command exited/i.test(output), output }).toEqual({
    code: 5,
    ran: true,
    blamed: false,
    output: expect.stringMatching(/junit\.xml could not be written/),
  });
});

test('a script can ask for a copy for each worker', async () => {
  const app = project({ 'assure/assure_cache.sh': '# per-worker\ntrue\n' });
  expect((await app.json()).result.assurances[0].copies).toHaveLength(1);
});

test("the shell's own ${shard} is no placeholder", async () => {
  const unit = { command: 'echo ${shard} {files}', files: ['a.t'] };
  const app = project({ '.assurerc.json': { suites: { unit } }, 'a.t': '' });
  expect((await app.run(['test', '--dry-run'])).code).toBe(0);
});

test('an interval with no unit is told to be in milliseconds', async () => {
  const run = configured({ assurances: { a: { check: 'true' } } }).start([
    'serve',
    '--port',
    '0',
    '--interval',
    '30',
  ]);
  expect(await run.printed(/milliseconds.*\n/)).toContain('For seconds, write 30s');
});
