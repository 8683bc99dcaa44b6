import fc from 'fast-check';
import { expect, test } from 'vitest';
import { unconstrained } from '../../src/model/tests.ts';
import { groupTests } from '../../src/suite/groups.ts';
import { schedule } from '../../src/suite/schedule/scheduler.ts';

const members = ['ann', 'bob'].map((id) => ({ id }));
const rarely = (arbitrary, usual) =>
  fc.oneof({ weight: 3, arbitrary: fc.constant(usual) }, { weight: 1, arbitrary });

/** Events are numbered, and a side triggers only a later one than it runs on, so none is a cycle. */
const suites = fc
  .array(
    fc.record({
      locks: rarely(fc.subarray(['x', 'y']), []),
      roles: rarely(fc.subarray(['buyer', 'seller']), []),
      exclusive: rarely(fc.boolean(), false),
      serial: rarely(fc.constantFrom('f', 'g'), undefined),
      on: rarely(fc.nat(1), undefined),
      triggers: rarely(fc.nat(1), undefined),
      fate: fc.constantFrom('passes', 'passes', 'passes', 'fails', 'flaky', 'crashes', 'forgets'),
    }),
    { maxLength: 14, size: 'max' },
  )
  .map((drawn) => {
    const triggersOf = ({ on, triggers }) =>
      triggers === undefined || triggers <= on ? [] : [`e${triggers}`];
    const declared = (event) => drawn.some((test) => triggersOf(test).includes(event));
    return drawn.map((test, index) => ({
      ...unconstrained,
      ...test,
      id: `t${index}`,
      key: `t${index}`,
      name: `t${index}`,
      uses: test.roles.map((role) => ({ role, pool: 'customer' })),
      triggers: triggersOf(test),
      on: declared(`e${test.on}`) ? [`e${test.on}`] : [],
    }));
  });

/** Grants whatever is free, so that the scheduler alone is under test. */
function memoryStore() {
  const held = new Set();
  const waiters = [];
  return {
    held,
    async acquire({ locks, leases }, { onWait }) {
      for (;;) {
        const free = members.map(({ id }) => id).filter((id) => !held.has(id));
        const wanted = leases[0]?.count ?? 0;
        if (free.length >= wanted && !locks.some((lock) => held.has(lock))) {
          const customer = free.slice(0, wanted);
          for (const name of [...locks, ...customer]) held.add(name);
          const release = async () => {
            for (const name of [...locks, ...customer]) held.delete(name);
            for (const wake of waiters.splice(0)) wake();
          };
          return { members: { customer }, lost: new AbortController().signal, release };
        }
        onWait('another');
        await new Promise((wake) => waiters.push(wake));
      }
    },
  };
}

/** Runs a suite on pretend workers, letting `choices` say which waiting step goes on next. */
async function simulate(tests, workers, choices, { atRest } = {}) {
  const store = memoryStore();
  const starts = [];
  const active = new Map();
  const paused = [];
  const turn = () => new Promise((resume) => paused.push(resume));
  const startWorker = (index) => {
    const worker = { alive: true, loaded: Promise.resolve(), ready: turn(), stop: async () => [] };
    const runOne = async (test, { personas, event, trigger }) => {
      starts.push({ test, index, event, beside: [...active.values()] });
      const entry = {
        test,
        index,
        leased: test.uses.map(({ role }) => personas[role].id),
        waiting: false,
      };
      starts.at(-1).leased = entry.leased;
      active.set(test.id, entry);
      const attempts = test.fate === 'flaky' ? 2 : 1;
      for (let attempt = 0; attempt < attempts; attempt++) {
        await turn();
        if (!['passes', 'flaky'].includes(test.fate) || test.triggers.length === 0) continue;
        active.delete(test.id);
        await trigger(test.triggers[0], test.id);
        active.set(test.id, entry);
      }
      active.delete(test.id);
      if (test.fate === 'crashes') worker.alive = false;
      const status =
        !worker.alive || test.fate === 'fails' ? 'failed' : attempts > 1 ? 'flaky' : 'passed';
      return { status, durationMs: 1, attempts };
    };
    worker.run = async (batch) => [await runOne(batch.tests[0], batch)];
    return worker;
  };
  let executed;
  const work = groupTests(tests).map((group) => group.map((one) => [one]));
  const durations = new Map(tests.map(({ key }) => [key, 1]));
  const hooks = { emit() {}, membersOf: () => members, blockerOf() {}, durations };
  const { signal } = new AbortController();
  const run = { suite: 's', work, workers, bail: false, store, signal, ...hooks };
  void schedule(run, { startWorker }).then((done) => (executed = done));
  for (let step = 0; ; step++) {
    await new Promise(setImmediate);
    if (executed) return { ...executed, starts, held: store.held };
    expect(paused, 'a deadlock').not.toEqual([]);
    atRest?.({ starts, active, booting: paused.length - active.size });
    paused.splice((choices[step] ?? 0) % paused.length, 1)[0]();
  }
}

const schedules = [suites, fc.integer({ min: 1, max: 4 }), fc.array(fc.nat(5), { size: 'medium' })];

test('whatever the tags, crashes and retries, each test runs once and no rule is broken', async () => {
  await fc.assert(
    fc.asyncProperty(...schedules, async (tests, workers, choices) => {
      const { outcomes, starts, held, errors, thrown } = await simulate(tests, workers, choices);
      expect({ errors, thrown, held: held.size }).toEqual({
        errors: [],
        thrown: undefined,
        held: 0,
      });
      expect(Array.from(outcomes.keys()).sort()).toEqual(tests.map(({ id }) => id).sort());
      for (const one of tests) {
        const own = starts.filter(({ test }) => test === one);
        const { status } = outcomes.get(one.id);
        // Only a side may go without running, and then it does not pass.
        if (own.length === 0)
          expect({ events: one.on.length, status }).toEqual({
            events: 1,
            status: expect.stringMatching(/blocked|failed/),
          });
        else
          expect({ starts: own.length, event: own[0].event?.name }).toEqual({
            starts: 1,
            event: one.on[0],
          });
      }
      for (const { test, leased, beside } of starts) {
        expect(new Set(leased).size).toBe(test.uses.length);
        for (const other of beside) {
          expect(test.exclusive || other.test.exclusive).toBe(false);
          expect(test.locks.filter((lock) => other.test.locks.includes(lock))).toEqual([]);
          expect(leased.filter((id) => other.leased.includes(id))).toEqual([]);
        }
      }
      for (const serial of ['f', 'g']) {
        const inFeature = (test) => test.serial === serial && test.on.length === 0;
        const run = starts.filter(({ test }) => inFeature(test));
        expect(run.map(({ test }) => test)).toEqual(tests.filter(inFeature));
        expect(new Set(run.map(({ index }) => index)).size).toBeLessThan(2);
      }
    }),
    { seed: 20, numRuns: 300 },
  );
});

test('no worker idles while there is work that it may take', async () => {
  const plain = (test) => ({ ...test, exclusive: false, serial: undefined, on: [], triggers: [] });
  await fc.assert(
    fc.asyncProperty(...schedules, async (drawn, workers, choices) => {
      const tests = drawn.map(plain);
      const atRest = ({ starts, active, booting }) => {
        const free = tests.filter(
          (one) =>
            one.locks.length + one.uses.length === 0 && !starts.some(({ test }) => test === one),
        );
        if (free.length > booting) expect(active.size + booting).toBe(workers);
      };
      await simulate(tests, workers, choices, { atRest });
    }),
    { seed: 21, numRuns: 200 },
  );
});
