import { describe, expect, test } from 'vitest';
import { isAlive } from '../support/machine.js';
import { project, statuses } from '../support/project.js';
import { shared, testFields } from '../support/scope.js';
import { switchboard } from '../support/switchboard.js';

/** Notes its arguments, and fails if one of them is a file that says so. */
const recorder = `
const fs = require('node:fs');
const args = process.argv.slice(2);
fs.appendFileSync(__dirname + '/calls', JSON.stringify(args) + '\\n');
console.log('output of', args.join(' '));
const says = (word) => args.filter((arg) => fs.existsSync(arg) && fs.readFileSync(arg, 'utf8') === word);
const flaky = says('fail once');
for (const file of flaky) fs.writeFileSync(file, '');
process.exit(says('fail').length + flaky.length > 0 ? 1 : 0);
`;

const withSuites = (suites, files, options) =>
  project({ '.assurerc.json': { suites }, 'record.cjs': recorder, ...files }, options);
const callsOf = (app) => app.lines('calls').map((line) => JSON.parse(line));
const empty = (names) => Object.fromEntries(names.map((name) => [name, '']));
const unit = { command: 'node record.cjs {files}', files: ['*.t'] };

describe('{files}', () => {
  test.skipIf(process.platform === 'win32')('names stay data, and each runs once', async () => {
    const names = [
      ...['a b.t', "it's.t", '"q".t', '$HOME.t', '$(touch hacked).t', '`touch hacked`.t', '*.t'],
      ...[
        'x;touch hacked;.t',
        '{junit}.t',
        '$&.t',
        'back\\slash.t',
        'é.t',
        '\nfirst.t',
        'a\nb/c.t',
      ],
    ];
    const suite = { command: 'node record.cjs "{files}"', files: ['**/*.t', '!old'], workers: 2 };
    const others = ['-rf.t', 'old/no.t', 'node_modules/pkg/no.t', 'shots/a.t/no.png'];
    const app = withSuites({ suite }, empty([...names, ...others]), { folder: "my 'app' $x" });

    const { code, result } = await app.json(['test', '--', '$(touch hacked)']);

    expect(code).toBe(0);
    expect(callsOf(app).map((call) => call.at(-1))).toEqual(Array(2).fill('$(touch hacked)'));
    const given = callsOf(app).flatMap((call) => call.slice(0, -1));
    expect(given.sort()).toEqual([...names, './-rf.t'].sort());
    expect(result.suites[0].tests.map(({ status }) => status)).toEqual(['passed', 'passed']);
    expect(app.exists('hacked')).toBe(false);
  });

  test('more names than one command line takes all run', async () => {
    const names = Array.from({ length: 700 }, (_, at) => `${at}-${'x'.repeat(200)}-${at}.t`);
    const timings = { version: 1, suites: { unit: { [names[0]]: 1 } } };
    const app = withSuites({ unit: { ...unit, workers: 1 } }, { ...empty(names), timings });
    expect((await app.run(['test', '--timings', 'timings'])).code).toBe(0);
    expect(callsOf(app)).toHaveLength(2);
    expect(callsOf(app).flat().sort()).toEqual(names.sort());
  });

  test('long recorded durations start the runner no more often', async () => {
    const names = ['a.t', 'b.t', 'c.t', 'd.t'];
    const durations = Object.fromEntries(names.map((name) => [name, 60_000]));
    const timings = { version: 1, suites: { unit: durations } };
    const app = withSuites({ unit: { ...unit, workers: 2 } }, { ...empty(names), timings });
    await app.run(['test', '--timings', 'timings']);
    expect(callsOf(app).map((files) => files.length)).toEqual([2, 2]);
  });

  describe('paths', () => {
    const suite = {
      command: 'node ../record.cjs {files}',
      cwd: 'pkg',
      files: ['**/*.t'],
      workers: 2,
    };
    const inPackage = () =>
      withSuites({ suite }, empty(['pkg/a/1.t', 'pkg/ab/2.t', 'pkg/3.t', 'pkg/4.t']));

    test('select from where they are typed, and names are relative to cwd', async () => {
      const app = inPackage();
      const { result } = await app.json(['test', 'a', '3.t:7'], { cwd: 'pkg' });
      expect(result.suites[0].tests.map(({ id }) => id).sort()).toEqual(['pkg/3.t', 'pkg/a/1.t']);
      expect(callsOf(app).flat().sort()).toEqual(['3.t', 'a/1.t']);
    });

    test('one that is mistyped is named', async () => {
      const app = inPackage();
      const mistyped = await app.run(['test', 'pkg/5.t']);
      expect(mistyped.code).not.toBe(0);
      expect(mistyped.output).toContain('pkg/5.t');
    });
  });

  test('a failed batch fails all its files, and a retry finds the one to blame', async () => {
    const files = { 'a.t': '', 'b.t': 'fail', 'c.t': '' };
    const app = withSuites({ unit: { ...unit, workers: 1 } }, files);

    const plain = await app.json(['test']);
    expect(plain.code).toBe(1);
    expect(Object.values(statuses(plain.result.suites[0].tests))).toEqual(Array(3).fill('failed'));
    expect(plain.stderr).toMatch(/output of( [abc]\.t){3}/);

    const retried = await app.json(['test', '--retry', '1']);
    const blamed = { 'a.t': 'passed', 'b.t': 'failed', 'c.t': 'passed' };
    expect(statuses(retried.result.suites[0].tests)).toEqual(blamed);

    app.write({ 'b.t': 'fail once', calls: '' });
    const mended = await app.json(['test', '--failed', '--retry', '3']);
    expect(mended.code).toBe(0);
    expect(mended.result.suites[0].tests).toMatchObject([{ status: 'flaky', attempts: 2 }]);
    expect(callsOf(app)).toEqual([['b.t'], ['b.t']]);
  });

  test('globs that match nothing are exit 2, and never start the runner', async () => {
    const app = withSuites({ unit });
    expect((await app.run(['test'])).code).toBe(2);
    expect(callsOf(app)).toEqual([]);
  });

  test('a placeholder for an inner shell is refused before the gate', async () => {
    const suites = { unit: { ...unit, command: 'sh -c "node record.cjs {files}"' } };
    const assurances = { noted: { check: 'node record.cjs gate' } };
    const app = withSuites(suites, { '.assurerc.json': { suites, assurances }, 'a.t': '' });
    const { code, output } = await app.run(['test']);
    expect(code).toBe(2);
    expect(output).toContain('{files} inside a longer word or quoted text');
    expect(callsOf(app)).toEqual([]);
  });
});

test('{shard} runs each part once, and a command with no placeholder runs once', async () => {
  const app = withSuites(
    {
      parts: { command: 'node record.cjs {shard}-of-{shards}', workers: 3 },
      whole: { command: 'node record.cjs whole', workers: 3 },
    },
    { '2-of-3': 'fail once' },
  );
  const { code, result } = await app.json(['test', '--retry', '1']);
  expect(code).toBe(0);
  expect(callsOf(app).flat().sort()).toEqual(['1-of-3', '2-of-3', '2-of-3', '3-of-3', 'whole']);
  expect(result.suites.map(({ tests }) => statuses(tests))).toEqual([
    { 'parts 1/3': 'passed', 'parts 2/3': 'flaky', 'parts 3/3': 'passed' },
    { whole: 'passed' },
  ]);
  expect(result.suites[0].tests[1].message).toContain('output of 2-of-3');
});

describe('while commands run', () => {
  const talker = `
    const part = process.argv[2];
    console.log('begin ' + part);
    require('./call.cjs')(part).then(() => console.error('end ' + part, process.env.API_TOKEN));`;
  const talking = (more) =>
    withSuites(
      { parts: { command: 'node talk.cjs {shard}', workers: 2, ...more } },
      { 'talk.cjs': talker },
    );

  test('output that overlaps in time is shown apart, and masked', async () => {
    const app = talking();
    const board = await switchboard(app);
    const run = app.start(['test', '--verbose'], { env: { API_TOKEN: 'hush-hush' } });
    const [first, second] = await Promise.all([board.next('1'), board.next('2')]);
    second.answer();
    await run.printed(/end 2/);
    first.answer();
    const { output } = await run.done;
    expect(output.match(/(begin|end) \d/g)).toEqual(['begin 2', 'end 2', 'begin 1', 'end 1']);
    expect(output).toContain('end 1 ***');
  });

  test('a suite of one command shows its output as it comes, once, and masked', async () => {
    const app = talking({ command: 'node talk.cjs whole' });
    const board = await switchboard(app);
    const run = app.start(['test', '--verbose'], { env: { API_TOKEN: 'hush-hush' } });
    const call = await board.next('whole');
    await run.printed(/begin whole/);
    call.answer();
    const { stdout } = await run.done;
    expect(stdout.match(/(begin|end) whole.*/g)).toEqual(['begin whole', 'end whole ***']);
  });

  test.skipIf(process.platform === 'win32')('Ctrl-C ends them, with no retry', async () => {
    const app = talking({ retry: 2 });
    const board = await switchboard(app);
    const run = app.start(['test']);
    const calls = await Promise.all([board.next('1'), board.next('2')]);
    run.child.kill('SIGINT');
    expect((await run.done).code).toBe(130);
    expect(calls.filter(({ pid }) => isAlive(pid))).toEqual([]);
  });

  describe('with one that hangs and one that floods', () => {
    const run = shared(async () => {
      const flood = `process.stdout.write('first\\n' + ('x'.repeat(999) + '\\n').repeat(6000) + 'last\\n');
      process.exitCode = 1;`;
      const app = withSuites(
        {
          hangs: { command: 'node hang.cjs', timeout: '200ms' },
          floods: { command: 'node flood.cjs' },
        },
        { 'hang.cjs': 'setInterval(() => {}, 1000)', 'flood.cjs': flood },
      );
      const { code, result, stderr } = await app.json(['test', '--quiet']);
      const [[hangs], [floods]] = result.suites.map(({ tests }) => tests);
      return { app, code, stderr, hangs, floods };
    });

    test('a time-out fails the command', async () => {
      const { code, hangs } = await run();
      expect(code).toBe(1);
      expect(hangs.message).toContain('timed out after 200ms');
    });

    test('of a flood only the end is shown, once, with its log', async () => {
      const { app, stderr, floods } = await run();
      expect(floods.message).toMatch(/exited with code 1[^]*\nlast$/);
      expect(stderr.match(/exited with code 1|^ *last$|Log: .*floods.*/gm)).toEqual([
        'exited with code 1',
        '  last',
        `Log:  ${floods.log}`,
      ]);
      expect(stderr.split('\n').length).toBeLessThan(60);
      expect(app.read(floods.log).slice(0, 6)).toBe('first\n');
    });
  });
});

describe('junit', () => {
  const xml = (...cases) => `<testsuites><testsuite>${cases.join('')}</testsuite></testsuites>`;
  const passed = (file, name = 'ok') => `<testcase classname="${file}" name="${name}"/>`;
  const failed = (file) =>
    `<testcase classname="${file}" name="bad"><failure message="why"/></testcase>`;

  /** Each suite is a list of what its command does, attempt by attempt: `[exit code, report]`. */
  async function outcomes(scripts, { args = [], files = ['a.t'], more = {} } = {}) {
    const replay = `
      const fs = require('node:fs');
      const [name, report] = process.argv.slice(2);
      const steps = JSON.parse(fs.readFileSync(name + '.json', 'utf8'));
      const [code, xml] = steps.shift();
      fs.writeFileSync(name + '.json', JSON.stringify(steps));
      if (typeof xml === 'string') fs.writeFileSync(report, xml);
      else for (const file in xml) {
        fs.mkdirSync(report, { recursive: true });
        fs.writeFileSync(report + '/' + file, xml[file]);
      }
      console.log('exiting with', code);
      process.exit(code);`;
    const names = Object.keys(scripts);
    const suiteFor = (name) =>
      more[name] ?? {
        command: `node replay.cjs ${name} {junit} {files}`,
        files: ['*.t'],
        junit: 'report.xml',
        workers: 1,
      };
    const app = withSuites(Object.fromEntries(names.map((name) => [name, suiteFor(name)])), {
      ...empty(files),
      ...Object.fromEntries(names.map((name) => [`${name}.json`, scripts[name]])),
      'replay.cjs': replay,
      'old.xml': xml(passed('a.t')),
    });
    const run = await app.json(['test', '--junit', 'all.xml', ...args]);
    const by = (view) => Object.fromEntries(run.result.suites.map((one) => [one.name, view(one)]));
    return {
      ...run,
      app,
      tests: by(({ tests }) => tests),
      seen: by(({ tests }) => tests.map(({ id, status }) => `${id}: ${status}`).sort()),
    };
  }

  describe('a bad report or a bad exit code fails, whatever the other says', () => {
    const run = shared(async () => {
      const good = xml(passed('a.t'));
      const fixedPath = (name) => ({
        command: `node replay.cjs ${name} old.xml`,
        junit: 'old.xml',
      });
      const { code, tests, app } = await outcomes(
        {
          missing: [[0, null]],
          blank: [[0, '']],
          noTests: [[0, xml()]],
          cutOff: [[0, good.slice(0, -13)]],
          exitCode: [[7, good]],
          inXml: [[0, xml(failed('a.t'))]],
          counted: [[0, `<testsuite name="hooks" errors="1">${passed('a.t')}</testsuite>`]],
          stale: [[0, null]],
          rewritten: [[0, good]],
        },
        { more: { stale: fixedPath('stale'), rewritten: fixedPath('rewritten') } },
      );
      const reasons = Object.entries(tests).map(([name, all]) => [
        name,
        all.find(({ status }) => status === 'failed')?.message,
      ]);
      return { app, code, reasons: Object.fromEntries(reasons) };
    });

    testFields('the reason given for %s', async () => (await run()).reasons, {
      missing: expect.stringContaining('wrote no JUnit report'),
      blank: expect.stringContaining('left its JUnit report empty'),
      noTests: expect.stringContaining('with no tests in it'),
      cutOff: expect.stringContaining('cut off or damaged'),
      exitCode: expect.stringContaining('exited with code 7, though its JUnit report shows no'),
      inXml: 'why',
      counted: expect.stringContaining('1 errors'),
      stale: expect.stringContaining('from an earlier run'),
      rewritten: undefined,
    });

    test('the run fails, and its own report has each failure', async () => {
      const { app, code } = await run();
      expect(code).toBe(1);
      expect(app.read('all.xml').match(/<(failure|error)\b/g)).toHaveLength(8);
    });
  });

  describe('each test counts once, under its own file', () => {
    const run = shared(async () => {
      const text = '<![CDATA[1 &lt; 2]]> &amp;&#10;&#x1F600;';
      const { seen, tests, result } = await outcomes(
        {
          passedOver: [[0, xml(passed('a.t'))]],
          unasked: [[0, xml(passed('a.t'), passed('b.t'), passed('b.t'), passed('c.t'))]],
          unaskedFails: [[0, xml(passed('a.t'), passed('b.t'), failed('c.t'))]],
          unnamedPasses: [[0, xml(passed('Cart'))]],
          unnamed: [[1, xml(passed('Cart'), failed('Cart'))]],
          escaped: [
            [
              1,
              xml(
                passed('a.t'),
                `<testcase file="b.t" name="&lt;i>"><error message="😀">${text}</error></testcase>`,
              ),
            ],
          ],
        },
        { files: ['a.t', 'b.t', 'c.t'], args: ['a.t', 'b.t', '--order', 'defined'] },
      );
      return { seen, tests, result };
    });

    testFields('the tests of %s', async () => (await run()).seen, {
      passedOver: ['a.t > ok: passed', 'b.t: failed'],
      unasked: ['a.t > ok: passed', 'b.t > ok #2: passed', 'b.t > ok: passed'],
      unaskedFails: ['a.t > ok: passed', 'b.t > ok: passed', 'b.t: failed', 'c.t > bad: failed'],
      unnamedPasses: ['a.t > ok: passed'],
      unnamed: ['a.t > bad: failed', 'a.t > ok: passed', 'b.t: failed'],
      escaped: ['a.t > ok: passed', 'b.t > <i>: failed'],
    });

    test('a file with no test in the report says so', async () => {
      const { tests } = await run();
      expect(tests.passedOver[1].message).toContain('its report has no test from it');
    });

    test('entities and CDATA are read as text', async () => {
      const { tests } = await run();
      expect(tests.escaped[1].message).toBe('😀\n1 &lt; 2 &\n😀');
    });

    test('an unasked file is warned of', async () => {
      const { result } = await run();
      expect(result.warnings).toEqual(Array(2).fill(expect.stringContaining('also ran c.t')));
    });
  });

  describe('a retry hides no failure', () => {
    const run = shared(async () => {
      const skipped = (file, name) =>
        `<testcase classname="${file}" name="${name}"><skipped/></testcase>`;
      const { seen, tests, app } = await outcomes(
        {
          mended: [
            [1, xml(passed('a.t'), failed('a.t'), passed('b.t'))],
            [0, xml(passed('a.t'), passed('a.t', 'bad'))],
          ],
          bailed: [
            [1, xml(failed('a.t'), skipped('b.t', 'bad'))],
            [1, xml(passed('a.t', 'bad'), failed('b.t'))],
          ],
          reportOfFirstTry: [
            [3, xml(passed('a.t'), passed('b.t'))],
            [0, null],
            [0, xml(passed('b.t'))],
          ],
        },
        { files: ['a.t', 'b.t'], args: ['--retry', '1', '--order', 'defined'] },
      );
      return { seen, tests, app };
    });

    testFields('the tests of %s', async () => (await run()).seen, {
      mended: ['a.t > bad: flaky', 'a.t > ok: passed', 'b.t > ok: passed'],
      bailed: ['a.t > bad: flaky', 'b.t > bad: failed'],
      reportOfFirstTry: ['a.t: failed', 'b.t > ok: passed'],
    });

    test('a flaky test keeps the message and log of its failure', async () => {
      const { app, tests } = await run();
      const flaky = tests.mended.find(({ status }) => status === 'flaky');
      expect(flaky).toMatchObject({ message: 'why', attempts: 2, worker: 0 });
      expect(app.read(flaky.log)).toBe('exiting with 1\n');
    });
  });

  describe('files are found as other runners name them', () => {
    const run = shared(async () => {
      const suite = (name, files) => ({
        command: `node replay.cjs ${name} {junit} {files}`,
        files,
        junit: 'report.xml',
        workers: 1,
      });
      const { seen } = await outcomes(
        {
          pytest: [[0, xml(passed('py.test_a.TestCart.TestInner'), passed('py.test_b'))]],
          ruby: [
            [1, { 'TEST-rb-a.xml': xml(passed('Cart')), 'TEST-rb-b.xml': xml(failed('Pay')) }],
          ],
          playwright: [[0, xml(passed('a.spec.ts'), passed('sub\\a.spec.ts'))]],
        },
        {
          files: [
            'py/test_a.py',
            'py/test_b.py',
            'e2e/a.spec.ts',
            'e2e/sub/a.spec.ts',
            'rb/a.feature',
            'rb/b.feature',
          ],
          more: {
            ruby: suite('ruby', ['rb']),
            pytest: suite('pytest', ['py']),
            playwright: suite('playwright', ['e2e']),
          },
        },
      );
      return seen;
    });

    testFields('%s', run, {
      pytest: ['py/test_a.py > TestInner > ok: passed', 'py/test_b.py > ok: passed'],
      ruby: ['rb/a.feature > ok: passed', 'rb/b.feature > bad: failed'],
      playwright: ['e2e/a.spec.ts > ok: passed', 'e2e/sub/a.spec.ts > ok: passed'],
    });
  });
});

test('--verbose shows a crash whole even when the command has removed its log', async () => {
  const crash = `console.log('begun');
    setImmediate(function wait() {
      const fs = require('node:fs');
      if (!fs.existsSync('.assure/logs/suite-unit-1-of-1.log')) return setImmediate(wait);
      fs.rmSync('.assure/logs', { recursive: true });
      (function deep() { throw new Error('boom'); })();
    });`;
  const app = withSuites(
    { unit: { command: 'node crash.cjs {shard}', workers: 1 } },
    { 'crash.cjs': crash },
  );
  const { code, output } = await app.run(['test', '--verbose']);
  expect({ code, output }).toEqual({
    code: 1,
    output: expect.stringMatching(/at deep .*\n.* at .*wait/),
  });
});

test('a failure that a long table follows is in the summary', async () => {
  const cover = `console.log('not ok 1 - sums the basket\\n  error: wrong total');
    for (let i = 0; i < 2000; i++) console.log(' file' + i + '.js | 100 | 100 | 100 |');
    process.exitCode = 1;`;
  const app = withSuites({ unit: { command: 'node cover.cjs' } }, { 'cover.cjs': cover });
  const { output } = await app.run(['test', '--quiet']);
  expect(output).toMatch(/sums the basket\n.*wrong total[^]*…[^]*file1999/);
});

test('the address of a command that waits for a debugger is shown at once', async () => {
  const app = withSuites({ unit: { command: 'node --inspect-brk=127.0.0.1:0 -e 0' } });
  const run = app.start(['test', '--quiet']);
  await run.printed(/Debugger listening/);
  run.child.kill('SIGINT');
  expect((await run.done).stderr).toMatch(/^Debugger listening on ws:\/\/127\.0\.0\.1:\d+/m);
});
