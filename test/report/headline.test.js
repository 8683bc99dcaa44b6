import { expect, test } from 'vitest';
import { headlineOf, headlineText } from '../../src/report/headline.ts';
import { problemsOf } from '../../src/report/problems.ts';
import { run, scenario, suite } from './results.js';

test.for([
  { durationMs: 900, says: '1 file not finished', verdict: '1 file not finished.' },
  { durationMs: 0, says: '1 file not run', verdict: 'No tests were started.' },
])('an interrupted file is counted as a file: $says', ({ durationMs, says, verdict }) => {
  const file = scenario(undefined, 'a.js', 'not-run', { id: 'a.js', file: 'a.js' });
  const result = run({ suites: [suite('failed', [file], { durationMs })], exitCode: 130 });
  expect({
    problem: problemsOf(result)[0].message,
    headline: headlineText(headlineOf(result)),
  }).toEqual({ problem: `${says}\na.js`, headline: `Interrupted: ${verdict}` });
});
