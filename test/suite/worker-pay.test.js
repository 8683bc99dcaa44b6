import { expect, test } from 'vitest';
import { estimator } from '../../src/suite/estimate.ts';
import { furtherWorkerPays, workersThatPay } from '../../src/suite/schedule/worker-pay.ts';

const loadMs = 300;

test.for([
  { tests: 20, eachMs: 100, workers: 6 },
  { tests: 2000, eachMs: 1, workers: 1 },
  { tests: 2000, eachMs: 5, workers: 7 },
])('$tests tests of $eachMs ms pay for $workers of 8 workers', ({ tests, eachMs, workers }) => {
  expect(workersThatPay({ tests, expectedMs: tests * eachMs }, loadMs, 8)).toBe(workers);
});

test.for([
  { done: 10, elapsedMs: 60, pays: false },
  { done: 10, elapsedMs: 600, pays: true },
])(
  'with nothing on record, after $done of 2,000 tests in $elapsedMs ms, a second worker pays: $pays',
  ({ done, elapsedMs, pays }) => {
    const prospect = {
      loadMs,
      readyWorkers: 1,
      loadingWorkers: 0,
      waiting: { tests: 2000 - done, expectedMs: (2000 - done) / 4 },
      running: [],
      finished: { expectedMs: done / 4, elapsedMs },
    };
    expect(furtherWorkerPays(prospect)).toBe(pays);
  },
);

test('a test on record as taking no time counts for less than one of a millisecond', () => {
  const [instant, short] = [{ key: 'instant' }, { key: 'short' }];
  const estimate = estimator([instant, short], new Map(Object.entries({ instant: 0, short: 1 })));
  expect({ instant: estimate([instant]), short: estimate([short]) }).toEqual({
    instant: 0.25,
    short: 1,
  });
});
