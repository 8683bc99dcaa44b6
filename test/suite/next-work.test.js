import { expect, test } from 'vitest';
import { Backlog } from '../../src/suite/schedule/backlog.ts';
import { nextWork } from '../../src/suite/schedule/next-work.ts';

const job = (id, { locks = [], exclusive = false } = {}) => ({
  batches: [[{ id }]],
  locks,
  uses: [],
  exclusive,
  signature: exclusive || locks.length > 0 ? JSON.stringify({ locks, exclusive }) : '',
});
const [plain, other] = [job('plain'), job('other')];
const locked = job('locked', { locks: ['x'] });
const exclusive = job('exclusive', { exclusive: true });

function viewOf({ waiting = [], ...state }) {
  const backlog = new Backlog();
  backlog.add(waiting);
  const counts = { triggeredSides: 0, busyWorkers: 0, idleWorkers: 1, unansweredClaims: 0 };
  return { ...counts, ready: [], isBehindItsLike: () => false, backlog, ...state };
}

test.for([
  { when: 'there is nothing to do', state: {}, kind: 'wait' },
  { when: 'jobs are waiting', state: { waiting: [plain, other] }, kind: 'run-job', job: plain },
  { when: 'a side is triggered', state: { triggeredSides: 1, waiting: [plain] }, kind: 'run-side' },
  {
    when: 'the first job wants a lock',
    state: { waiting: [locked, plain] },
    kind: 'claim',
    job: locked,
  },
  {
    when: 'a job has its lock',
    state: { ready: [locked], waiting: [plain] },
    kind: 'run-job',
    job: locked,
  },
  {
    when: 'the same lock is already asked for',
    state: { waiting: [locked, plain], isBehindItsLike: (one) => one === locked },
    kind: 'run-job',
    job: plain,
  },
  {
    when: 'the only idle worker is kept for a claim',
    state: { waiting: [plain], unansweredClaims: 1 },
    kind: 'wait',
  },
  {
    when: 'an exclusive job runs',
    state: { waiting: [plain], exclusiveRunning: true },
    kind: 'wait',
  },
  {
    when: 'an exclusive job is first and a worker is busy',
    state: { waiting: [exclusive, plain], busyWorkers: 1 },
    kind: 'run-job',
    job: plain,
  },
  {
    when: 'an exclusive job holds locks and a worker is busy',
    state: { ready: [exclusive], waiting: [plain], busyWorkers: 1 },
    kind: 'wait',
  },
  {
    when: 'the rule allows the second job',
    state: { waiting: [plain, other], hasRule: true, busyWorkers: 1 },
    ruling: { allowed: 'other' },
    kind: 'run-job',
    job: other,
  },
  {
    when: 'the rule allows none beside a running test',
    state: { waiting: [plain], hasRule: true, busyWorkers: 1 },
    ruling: {},
    kind: 'wait',
  },
  {
    when: 'the rule allows none although nothing runs',
    state: { waiting: [plain], hasRule: true },
    ruling: {},
    kind: 'run-job',
    job: plain,
  },
])('when $when: $kind', ({ state, ruling, kind, job }) => {
  expect(nextWork(viewOf(state), ruling)).toEqual({ kind, job });
});

test('a rule is asked about every job that could start, those with their locks first', () => {
  expect(nextWork(viewOf({ ready: [locked], waiting: [plain, other], hasRule: true }))).toEqual({
    kind: 'ask-rule',
    candidates: [locked, plain, other],
  });
});
