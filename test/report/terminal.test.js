import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { openTerminal } from '../../src/report/terminal.ts';
import { closedGate, failedSuite, largeSuite, node, run, scenario, suite } from './results.js';

function stream(more) {
  const self = { text: '', write: (text) => (self.text += text), ...more };
  return self;
}

/** The events that would have led to a result. */
function eventsOf({ assurances, tasks, suites }) {
  const nodes = [...assurances, ...tasks];
  return [
    { type: 'gate-started', names: nodes.map(({ name }) => name) },
    ...nodes.map((result) => ({ type: 'node-finished', result })),
    { type: 'gate-finished' },
    ...suites.flatMap((result) => [
      { type: 'suite-started', suite: result.name, tests: result.tests.length, workers: 2 },
      ...result.tests.map((one) => ({ type: 'test-finished', id: one.id, results: [one] })),
      { type: 'suite-finished', result },
    ]),
  ];
}

async function told(result, options = {}) {
  const { events = eventsOf(result), command = 'test', rerun, out = stream(), ...rest } = options;
  const defaults = { out, formatterOut: out, env: {}, verbosity: 'normal' };
  const terminal = await openTerminal({ ...defaults, ...rest });
  events.forEach(terminal.emit);
  await terminal.finish(result, { command, rerun });
  return `\n${out.text}`;
}

const green = run({ assurances: [node('api', 'held')] });
const lastLine = (text) => text.trimEnd().split('\n').at(-1);

describe('what it prints', () => {
  test('a closed gate', async () => {
    expect(await told(closedGate)).toMatchInlineSnapshot(`
      "
      ✔ node      20.20.2
      ✔ api       fixed: started \`node server.js\`                     412ms
      ✖ accounts  expected ann to sign in, got 403                    assure/assure_accounts.ts
                  │ POST /sessions
                  │ 403 Forbidden
                  Hint: ask for a new staging password, then set ANN_PASSWORD
                  Log:  .assure/logs/accounts.log
      ○ catalogue blocked by accounts

      Gate closed: 1 unmet, 1 blocked, 1 fixed, 1 held. No tests were started.
      "
    `);
  });

  test('a failed suite', async () => {
    expect(await told(failedSuite, { rerun: 'assure test --failed' })).toMatchInlineSnapshot(`
      "
      ✔ api
      ✔ customer 1 of 2 members good
      ✔ build                                                         900ms

      features: 8 tests on 2 workers
      ✖ Pay by card                                                   features/cart.feature:9
        Then the total is 12
      ✖ Use voucher 0                                                 features/cart.feature:15
        Given a voucher
      ✖ Use voucher 1                                                 features/cart.feature:21
        Given a voucher
      ✖ features failed in 2.4s

      ✖ Pay by card                                                   features/cart.feature:9
        Then the total is 12
          expected 12, got 13
        With: customer ann
        Log:  .assure/logs/features.1.log

      ✖ Use voucher 0                                                 features/cart.feature:15
        Given a voucher
          undefined

      ✖ Use voucher 1                                                 features/cart.feature:21
        Given a voucher
          undefined

      Define the missing steps, starting from:

        Given('a voucher', function () {
          return 'pending';
        });

      ✖ features AfterAll failed: the browser is gone

      ○ features 2 tests not run: --bail
                 features/cart.feature:39, features/cart.feature:45

      Flaky:
      ↻ Empty the cart                                                features/cart.feature:27
        passed on attempt 2, after: timed out

      Slowest:
         1.5s  Empty the cart                                         features/cart.feature:27
         1.2s  Add an item                                            features/cart.feature:3
        700ms  Pay by card                                            features/cart.feature:9

      Workers: 2, busy 87% of 2.4s
      Seed:    --order random:42
      Rerun:   assure test --failed

      Failed: 1 error. Tests: 3 failed, 2 not run, 1 flaky, 1 skipped, 1 passed.
      "
    `);
  });

  test('--quiet: the failures and the verdict', async () => {
    const noise = [
      { type: 'notice', level: 'warning', text: 'careful' },
      { type: 'output', source: 'api', text: 'listening', level: 'normal' },
    ];
    const events = [...noise, ...eventsOf(closedGate)];
    expect(await told(closedGate, { events, verbosity: 'quiet' })).toMatchInlineSnapshot(`
      "
      ✖ accounts  expected ann to sign in, got 403                    assure/assure_accounts.ts
                  │ POST /sessions
                  │ 403 Forbidden
                  Hint: ask for a new staging password, then set ANN_PASSWORD
                  Log:  .assure/logs/accounts.log

      Gate closed: 1 unmet, 1 blocked, 1 fixed, 1 held. No tests were started.
      "
    `);
    expect(await told(largeSuite(3), { verbosity: 'quiet' })).toBe('\nPassed: 3 passed.\n');
    const failures = await told(failedSuite, { verbosity: 'quiet', rerun: 'again' });
    expect(failures).toContain('expected 12, got 13');
    expect(failures).not.toMatch(/Flaky:|Slowest:|Workers:|Rerun:|✔/);
  });

  test('an error, drift and a plan, with no events before them', async () => {
    const error = {
      message: 'Unknown key "neds".',
      file: '.assurerc.json',
      line: 4,
      hint: 'needs',
    };
    const drift = [{ name: 'api', message: 'refused', brokenBy: 'features/cart.feature:3' }];
    const plan = {
      steps: [
        { name: 'api', kind: 'assurance', check: 'tcp localhost:80', fix: 'start node api.js' },
        { name: 'build', kind: 'task', check: 'tsc' },
      ],
      suites: [{ name: 'features', tests: [{ id: 'a.feature:2', name: 'Add an item' }] }],
    };
    const suites = [suite('passed', [scenario(3, 'Add an item', 'passed')])];
    const texts = await Promise.all([
      told(run({ exitCode: 2, error }), { events: [], command: 'gate' }),
      told(run({ assurances: green.assurances, suites, drift }), { events: [] }),
      told(run({ plan }), { events: [] }),
    ]);
    expect(texts.join('')).toMatchInlineSnapshot(`
      "
      ✖ Unknown key "neds".                                           .assurerc.json:4
        Hint: needs

      Cannot run: 1 error.

      ✔ api

      ✖ api refused                                                   .assurerc.json
            It held until features/cart.feature:3 ran.

      Workers: 2, busy 87% of 2.4s

      Drift: 1 assurance no longer holds. Tests: 1 passed.

      Gate, in order:
        api    check: tcp localhost:80
               fix:   start node api.js
        build  run:   tsc

      features: 1 test
        a.feature:2  Add an item

      Dry run: nothing was run.
      "
    `);
  });

  test('whom it waits for, once; a fixer and its output only with --verbose', async () => {
    const waiting = { type: 'node-progress', name: 'api', phase: 'waiting', detail: 'ann on ci-4' };
    const events = [
      waiting,
      waiting,
      { type: 'node-progress', name: 'api', phase: 'fixing' },
      { type: 'output', source: 'api', text: 'migrating', level: 'detail' },
    ];
    const end = '✔ api\n\nGate open: 1 held.\n';
    const waits = '\n… api waiting for ann on ci-4\n';
    expect(await told(green, { events, command: 'gate' })).toBe(waits + end);
    expect(await told(green, { events, command: 'gate', verbosity: 'verbose' })).toBe(
      `${waits}… api fixing\n  api │ migrating\n${end}`,
    );
  });

  test('a place that does not fit beside its message gets a line of its own', async () => {
    const out = stream({ isTTY: true, columns: 60 });
    expect(await told(closedGate, { out, env: { TERM: 'dumb' } })).toMatch(
      /got 403\n {12}In: {3}assure\/assure_accounts\.ts\n/,
    );
  });

  test('paths are relative to the working folder', async () => {
    const text = await told(closedGate, { root: () => join(process.cwd(), '..') });
    expect(text).toContain(join('..', 'assure/assure_accounts.ts'));
    expect(text).toContain(join('..', '.assure/logs/accounts.log'));
  });

  test("a formatter's text is passed on, and its open line is not written over", async () => {
    const dots = { type: 'formatter-output', text: '..\x1b[31mF' };
    const events = [dots, { type: 'notice', level: 'info', text: 'a note' }];
    expect(await told(green, { events })).toContain('\n..\x1b[31mF\na note\n');
    const formatterOut = stream();
    expect(await told(green, { events, formatterOut })).toMatch(/^\na note\n/);
    expect(formatterOut.text).toBe(dots.text);
  });
});

describe('at size', () => {
  test('20,000 passing tests take a few lines', async () => {
    const text = await told(largeSuite(20_000));
    expect(text.split('\n').length).toBeLessThan(12);
    expect(lastLine(text)).toBe('Passed: 20000 passed.');
  });

  test('a long suite shows in a log that it is moving', async () => {
    let now = 0;
    const clock = vi.spyOn(performance, 'now').mockImplementation(() => (now += 1000));
    const text = await told(largeSuite(25)).finally(() => clock.mockRestore());
    expect(text.match(/^… .*/gm)).toEqual(['… 10/25: 10 passed', '… 20/25: 20 passed']);
  });

  test.each([
    ['as they ran', undefined],
    ['after a merge', []],
  ])('every failure is named, and the first 25 told in full: %s', async (_, events) => {
    const result = largeSuite(300, () => 'failed');
    for (const one of result.suites[0].tests) one.log = 'worker.log';
    const text = await told(result, { events });
    expect(new Set(text.match(/✖ Scenario \d+/g)).size).toBe(300);
    expect(text.match(/worker\.log/g)).toHaveLength(25);
    expect(text).toContain('275 more failures, named above');
  });

  test('a failure that has scrolled away is named again at the end', async () => {
    const many = Array.from({ length: 30 }, (_, index) => node(`n${index}`, 'held'));
    const result = run({ assurances: [node('db', 'unmet', { message: 'refused' }), ...many] });
    expect((await told(result)).trimEnd().split('\n').at(-3)).toMatch(/^✖ db +refused/);
  });
});

describe('colour', () => {
  test.each([
    [{}, true, true],
    [{}, false, false],
    [{ NO_COLOR: '1' }, true, false],
    [{ NO_COLOR: '' }, true, true],
    [{ TERM: 'dumb' }, true, false],
    [{ FORCE_COLOR: '1' }, false, true],
    [{ FORCE_COLOR: '0' }, true, false],
  ])('%o with isTTY %s: %s', async (env, isTTY, coloured) => {
    const text = await told(closedGate, { env: { CI: 'true', ...env }, out: stream({ isTTY }) });
    expect(text.includes('\x1b')).toBe(coloured);
  });

  test('printed output keeps its colours where there is colour, and nothing else', async () => {
    const events = [{ type: 'output', source: 'a', level: 'normal', text: '\x1b[2J\x1b[35mhi' }];
    expect(await told(green, { events, env: { FORCE_COLOR: '1' } })).toContain(
      '\n\x1b[35mhi\x1b[0m\n',
    );
    expect(await told(green, { events })).toContain('\nhi\n');
  });

  test('the verdict follows the exit code, however green the results are', async () => {
    for (const command of ['gate', 'run', 'test', 'verify', 'merge']) {
      for (const exitCode of [0, 1, 2, 3, 4, 5, 130]) {
        const result = { ...largeSuite(2), assurances: green.assurances, exitCode };
        const verdict = lastLine(await told(result, { command, env: { FORCE_COLOR: '1' } }));
        expect(/Passed|Gate open|Done|Verified/.test(verdict)).toBe(exitCode === 0);
        expect(verdict.includes('\x1b[32m')).toBe(exitCode === 0);
      }
    }
  });
});

describe('the live list', () => {
  test('fits the window, adds no signal handler, and gives the cursor back', async () => {
    const out = stream({ isTTY: true, columns: 20, rows: 8 });
    const handlers = () =>
      Object.fromEntries(
        ['SIGINT', 'SIGTERM', 'exit'].map((name) => [name, process.listenerCount(name)]),
      );
    const before = handlers();
    const env = { NO_COLOR: '1' };
    const terminal = await openTerminal({ out, formatterOut: out, env, verbosity: 'normal' });
    const names = Array.from({ length: 5000 }, (_, index) => `a-rather-long-name-${index}`);
    terminal.emit({ type: 'gate-started', names });
    await expect.poll(() => out.text, { timeout: 30_000 }).toContain('and 4995 more');
    const frame = out.text.split('\x1b[?7l').at(-1).split('\n').slice(0, -1);
    expect(frame).toHaveLength(6);
    expect(Math.max(...frame.map((line) => line.length))).toBeLessThan(20);
    expect(handlers()).toMatchObject({ SIGINT: before.SIGINT, SIGTERM: before.SIGTERM });

    await terminal.finish(run({ exitCode: 130 }), { command: 'gate' });
    expect(out.text.endsWith('\x1b[K\x1b[?25hInterrupted.\n')).toBe(true);
    expect(handlers()).toEqual(before);
  });
});

test("users' text never drives the terminal, nor GitHub's runner", async () => {
  const signs = ['\x1b[2J', '\x1b]0;title\x07', '\x1b', '\x9b', '\x08', '\0', '\r', '\n', '\u202e'];
  const pieces = [
    ...signs,
    ' ',
    '\t',
    '\u00a0',
    ':',
    '::',
    '::error::',
    '#',
    '##[error]',
    '[',
    'a',
  ];
  const hostile = fc.string({ unit: fc.constantFrom(...pieces), maxLength: 8 });
  const property = fc.asyncProperty(hostile, fc.nat(12), async (text, cut) => {
    const words = { message: text, hint: text, log: text, tail: [text], file: text };
    const tests = ['failed', 'flaky', 'not-run'].map((status) =>
      scenario(1, text, status, {
        ...words,
        id: text,
        machine: text,
        snippets: [text],
        durationMs: 500,
      }),
    );
    const result = run({
      assurances: ['unmet', 'held'].map((status) => node(text, status, words)),
      suites: [suite('failed', tests, { name: text, errors: [text], seed: text })],
      drift: [{ name: text, message: text, brokenBy: text }],
      error: words,
    });
    const events = [
      { type: 'node-progress', name: text, phase: 'waiting', detail: text },
      { type: 'notice', level: 'info', text },
      ...['normal', 'detail'].map((level) => ({ type: 'output', source: text, text, level })),
      { type: 'formatter-output', text: text.slice(0, cut) },
      { type: 'formatter-output', text: text.slice(cut) },
      ...eventsOf(result),
    ];
    const formatterOut = stream();
    const env = { GITHUB_ACTIONS: 'true' };
    const own = await told(result, {
      events,
      env,
      formatterOut,
      verbosity: 'verbose',
      rerun: text,
    });
    expect(own).not.toMatch(/[^\P{Cc}\n\t]|\u202e/u);
    expect(`${own}${formatterOut.text}`).not.toMatch(/^\s*::|##\[/m);
  });
  await fc.assert(property, { seed: 7, numRuns: 300 });
});
