import fc from 'fast-check';
import { expect, test } from 'vitest';
import { unconstrained } from '../../src/model/tests.ts';
import { shardOf } from '../../src/suite/machines/shard.ts';

const seeded = { seed: 5, numRuns: 200 };
const planned = (id, more) => ({ ...unconstrained, id, key: id, name: id, ...more });
const idsOf = (tests) => tests.map(({ id }) => id);
const split = (tests, total, durations) =>
  Array.from({ length: total }, (_, at) => shardOf(tests, { index: at + 1, total }, durations));

const events = fc.subarray(['made', 'paid', 'sent'], { maxLength: 1 });
const anyTest = fc.record({
  // Letters that locales put in different orders.
  id: fc.string({ unit: fc.constantFrom(...'aAzZäåiIİı_-/1'), minLength: 1, maxLength: 4 }),
  serial: fc.option(fc.constantFrom('one.feature', 'two.feature'), { nil: undefined, freq: 2 }),
  triggers: fc.oneof({ arbitrary: fc.constant([]), weight: 5 }, events),
  on: fc.oneof({ arbitrary: fc.constant([]), weight: 5 }, events),
  ms: fc.option(fc.oneof(fc.constant(100), fc.double({ min: 0, max: 1e5, noNaN: true }))),
});
const anyPlan = fc
  .uniqueArray(anyTest, { selector: ({ id }) => id, maxLength: 40, size: 'max' })
  .map((all) => ({
    tests: all.map(({ id, serial, triggers, on }) => planned(id, { serial, triggers, on })),
    durations: new Map(all.flatMap(({ id, ms }) => (ms === null ? [] : [[id, ms]]))),
  }));
const anyTotal = fc.integer({ min: 1, max: 9 });

test('shards make up the plan with no overlap, whatever order each machine has it in', () => {
  const property = fc.property(anyPlan, anyTotal, fc.gen(), ({ tests, durations }, total, draw) => {
    const shuffled = (all) => draw(fc.shuffledSubarray, all, { minLength: all.length });
    const shares = Array.from({ length: total }, (_, at) => {
      const own = shuffled(tests);
      const share = shardOf(own, { index: at + 1, total }, new Map(shuffled([...durations])));
      expect(share).toEqual(own.filter((one) => share.includes(one)));
      return share;
    });
    expect(idsOf(shares.flat()).sort()).toEqual(idsOf(tests).sort());
  });
  fc.assert(property, seeded);
});

test('a serial feature stays whole, and a base stays with its sides', () => {
  const property = fc.property(anyPlan, anyTotal, ({ tests, durations }, total) => {
    const ties = split(tests, total, durations).flatMap((share) => [
      ...new Set(share.flatMap(({ serial = [], triggers, on }) => [serial, triggers, on].flat())),
    ]);
    expect(ties).toEqual([...new Set(ties)]);
  });
  fc.assert(property, seeded);
});

test('no shard is longer than another by more than one test', () => {
  const anyTimes = fc.array(fc.integer({ min: 1, max: 60_000 }), { minLength: 1, size: 'medium' });
  const property = fc.property(anyTimes, anyTotal, (times, total) => {
    const durations = new Map(times.map((ms, at) => [`t${at}`, ms]));
    const tests = [...durations.keys()].map((id) => planned(id));
    const loads = split(tests, total, durations).map((share) =>
      share.reduce((sum, { key }) => sum + durations.get(key), 0),
    );
    expect(Math.max(...loads) - Math.min(...loads)).toBeLessThanOrEqual(Math.max(...times));
  });
  fc.assert(property, seeded);
});

test('ties go by code unit, which no locale changes', () => {
  const tests = ['ä', 'a', 'z', 'B'].map((id) => planned(id));
  expect(split(tests, 5, new Map()).map(idsOf)).toEqual([['B'], ['a'], ['z'], ['ä'], []]);
});

test('timings of tests outside the plan change nothing', () => {
  const tests = ['a', 'b', 'c', 'd'].map((id) => planned(id));
  const durations = new Map(Object.entries({ a: 90, b: 10, c: 20 }));
  const expected = [['a'], ['b', 'c', 'd']];
  expect(split(tests, 2, durations).map(idsOf)).toEqual(expected);
  expect(split(tests, 2, durations.set('gone', 1e6)).map(idsOf)).toEqual(expected);
});
