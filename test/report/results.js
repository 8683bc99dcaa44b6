import { emptyResult, exitCodeOf } from '../../src/model/verdict.ts';

export function node(name, status, more = {}) {
  return { name, status, durationMs: 5, message: '', needs: [], file: '.assurerc.json', ...more };
}

export function scenario(line, name, status, more = {}) {
  const file = 'features/cart.feature';
  const ran = { durationMs: 20, attempts: 1, worker: 0, startMs: 0 };
  const left = { durationMs: 0, attempts: 0, worker: null };
  const how = status === 'blocked' || status === 'not-run' ? left : ran;
  return { id: `${file}:${line}`, name, status, ...how, file, line, ...more };
}

export function suite(status, tests, more = {}) {
  const work = { durationMs: 2400, workers: 2, busy: 0.87 };
  return { name: 'features', status, ...work, errors: [], tests, ...more };
}

/** A result with the exit code that assure would give it, unless one is named. */
export function run(parts) {
  const result = { ...emptyResult(), durationMs: 3100, ...parts };
  return { ...result, exitCode: parts.exitCode ?? exitCodeOf(result) };
}

export const closedGate = run({
  assurances: [
    node('node', 'held', { message: '20.20.2' }),
    node('api', 'fixed', { message: 'started `node server.js`', durationMs: 412, needs: ['node'] }),
    node('accounts', 'unmet', {
      message: 'expected ann to sign in, got 403',
      needs: ['api'],
      file: 'assure/assure_accounts.ts',
      hint: 'ask for a new staging password, then set ANN_PASSWORD',
      log: '.assure/logs/accounts.log',
      tail: ['POST /sessions', '403 Forbidden'],
    }),
    node('catalogue', 'blocked', { message: 'blocked by accounts', needs: ['accounts', 'node'] }),
  ],
});

export const failedSuite = run({
  assurances: [
    node('api', 'held'),
    node('customer', 'held', {
      message: '1 of 2 members good',
      needs: ['api'],
      members: [
        { id: 'ann', status: 'held', message: '' },
        { id: 'bob', status: 'unmet', message: 'cannot sign in' },
      ],
    }),
  ],
  tasks: [node('build', 'passed', { durationMs: 900 })],
  suites: [
    suite(
      'failed',
      [
        scenario(3, 'Add an item', 'passed', { durationMs: 1200 }),
        scenario(9, 'Pay by card', 'failed', {
          message: 'Then the total is 12\n  expected 12, got 13',
          log: '.assure/logs/features.1.log',
          members: { customer: 'ann' },
          durationMs: 700,
          worker: 1,
        }),
        ...[15, 21].map((line, index) =>
          scenario(line, `Use voucher ${index}`, 'failed', {
            message: 'Given a voucher\n  undefined',
            snippets: ["Given('a voucher', function () {\n  return 'pending';\n});"],
            startMs: 1250 + index * 100,
          }),
        ),
        scenario(27, 'Empty the cart', 'flaky', {
          message: 'timed out',
          attempts: 2,
          durationMs: 1500,
          worker: 1,
          startMs: 720,
        }),
        scenario(33, 'Gift wrap', 'skipped', { startMs: 1500 }),
        ...[39, 45].map((line) =>
          scenario(line, `Refund ${line}`, 'not-run', { message: '--bail' }),
        ),
      ],
      { seed: '42', errors: ['AfterAll failed: the browser is gone'] },
    ),
  ],
});

/** `size` quick tests on four workers; `statusOf` picks each one's status. */
export function largeSuite(size, statusOf = () => 'passed') {
  const tests = Array.from({ length: size }, (_, index) => {
    const status = statusOf(index);
    return scenario(index + 1, `Scenario ${index + 1}`, status, {
      durationMs: 2,
      worker: index % 4,
      startMs: Math.floor(index / 4) * 2,
      message: status === 'failed' ? `reason ${index + 1}` : undefined,
    });
  });
  const status = tests.some((test) => test.status === 'failed') ? 'failed' : 'passed';
  return run({ suites: [suite(status, tests, { workers: 4, durationMs: size / 2 })] });
}
