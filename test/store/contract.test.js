import { hostname, userInfo } from 'node:os';
import { setImmediate as turn } from 'node:timers/promises';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { has } from '../support/machine.js';
import { startRedis } from '../support/redis.js';
import { ask, queueUp, runsOn, take } from './rig.js';

const users = (count, from = ['ann', 'bob', 'cy']) => [{ pool: 'user', count, from }];

describe.each(has('redis-server') ? ['files', 'Redis'] : ['files'])('the store on %s', (kind) => {
  let redis;
  beforeAll(async () => {
    if (kind === 'Redis') redis = await startRedis();
  });
  afterAll(() => redis?.close());

  const runs = (context, ...options) => {
    const { open } = runsOn(context, redis);
    return Promise.all([0, 1, 2].map((index) => open(options[index])));
  };

  test('a lock has one holder, and the waiter is told who', async (context) => {
    const [a, b] = await runs(context);
    const hold = await take(a, { purpose: 'the fixer of db', locks: ['db'] });
    const waiter = await queueUp(b, { locks: ['db'] });
    await hold.release();
    await waiter.hold;
    expect(waiter.told).toEqual([
      `the fixer of db (${userInfo().username} on ${hostname()}, pid ${process.pid})`,
    ]);
  });

  test('projects and environments do not share locks', async (context) => {
    const stores = await runs(context, {}, { environment: 'staging' }, { project: 'other' });
    for (const store of stores) {
      expect((await take(store, { locks: ['db'] })).lost.aborted).toBe(false);
    }
  });

  test('a lock waits for all sharers, and later sharers wait for it', async (context) => {
    const [a, b, c] = await runs(context);
    const first = await take(a, { purpose: 'one', shares: ['db'] });
    const second = await take(b, { purpose: 'two', shares: ['db'] });
    const locker = await queueUp(c, { purpose: 'reset', locks: ['db'] });
    const late = await queueUp(a, { shares: ['db'] });
    expect(locker.told[0]).toMatch(/^one .*, two /);
    expect(late.told[0]).toMatch(/^reset .*ahead in line/);
    await first.release();
    await expect.poll(() => locker.told.at(-1)).toMatch(/^two /);
    await second.release();
    const lock = await locker.hold;
    expect(late.held).toBe(false);
    await lock.release();
    await late.hold;
  });

  test('a large claim is not overtaken by small ones', async (context) => {
    const [a, b, c] = await runs(context);
    const one = await take(a, { leases: users(1) });
    const all = await queueUp(b, { leases: users(3) });
    const small = await queueUp(c, { leases: users(1) });
    await one.release();
    const hold = await all.hold;
    expect({ members: hold.members, smallHolds: small.held }).toEqual({
      members: { user: ['ann', 'bob', 'cy'] },
      smallHolds: false,
    });
    await hold.release();
    expect((await small.hold).members).toEqual({ user: ['ann'] });
  });

  test('a claim goes at once if earlier waiters can spare what it wants', async (context) => {
    const [a, b, c] = await runs(context);
    await take(a, { locks: ['db'] });
    await queueUp(b, { locks: ['db'], leases: users(1) });
    const hold = await take(c, { locks: ['mail'], leases: users(2) });
    expect(hold.members).toEqual({ user: ['bob', 'cy'] });
  });

  test('waiters go in the order they came, across runs', async (context) => {
    const stores = await runs(context);
    const hold = await take(stores[0], { locks: ['db'] });
    const order = [];
    const served = [];
    for (const [place, run] of [2, 0, 1, 1, 2, 0].entries()) {
      const waiter = await queueUp(stores[run], { locks: ['db'] });
      served.push(waiter.hold.then((next) => order.push(place) && next.release()));
    }
    await hold.release();
    await Promise.all(served);
    expect(order).toEqual([0, 1, 2, 3, 4, 5]);
  });

  test("a run's own waiter holds by the time a release resolves", async (context) => {
    const [a] = await runs(context);
    const hold = await take(a, { locks: ['db'] });
    const waiter = await queueUp(a, { locks: ['db'] });
    await hold.release();
    expect(waiter.held).toBe(true);
  });

  test('an interrupted waiter holds nothing and leaves the line', async (context) => {
    const [a, b, c] = await runs(context);
    await take(a, { locks: ['db'] });
    const stop = new AbortController();
    const waiter = await queueUp(b, { locks: ['db', 'mail'], leases: users(3) }, stop.signal);
    stop.abort(new Error('Ctrl-C'));
    await expect(waiter.hold).rejects.toThrow('Ctrl-C');
    await take(c, { locks: ['mail'], leases: users(3) });
    await expect(ask(b, {}, stop.signal).hold).rejects.toThrow('Ctrl-C');
  });

  test.for([0, 50])(
    'a waiter gives up after %d ms, naming the setting',
    async (waitMs, context) => {
      const [a, b] = await runs(context, { waitMs }, { waitMs });
      await take(a, { purpose: 'a long job', locks: ['db'] });
      await expect(ask(b, { locks: ['db'] }).hold).rejects.toMatchObject({
        kind: 'system',
        message: expect.stringMatching(
          /gave up after \d+ms of waiting for a long job.*locks\.wait/,
        ),
      });
    },
  );

  test('a claim for more members than there are fails at once', async (context) => {
    const [a] = await runs(context);
    await expect(ask(a, { leases: users(4) }).hold).rejects.toThrow(/needs 4 members.*has 3/);
  });

  test('closing frees what is held and ends the waits', async (context) => {
    const [a, b] = await runs(context);
    const hold = await take(a, { locks: ['db'] });
    const waiter = await queueUp(a, { locks: ['db'] });
    await a.close();
    await expect(waiter.hold).rejects.toThrow('the run has ended');
    await hold.release();
    await take(b, { locks: ['db'] });
  });

  test('any mix of claims is served, and nothing is ever held twice', async (context) => {
    const stores = await runs(context);
    const names = fc.subarray(['x', 'y', '__proto__']);
    const from = fc.shuffledSubarray(['ann', 'bob', 'cy'], { minLength: 2 });
    const claim = fc.record({ run: fc.nat(2), locks: names, shares: names, n: fc.nat(2), from });
    const held = new Set();
    const use = async ({ run, locks, shares, n, from }) => {
      const hold = await ask(stores[run], { locks, shares, leases: users(n, from) }).hold;
      const mine = { sole: [...locks, ...hold.members.user], shares };
      expect(hold.members.user.filter((id) => from.includes(id))).toHaveLength(n);
      for (const other of held) {
        const others = [...other.sole, ...other.shares];
        expect(mine.sole.filter((name) => others.includes(name))).toEqual([]);
        expect(shares.filter((name) => other.sole.includes(name))).toEqual([]);
      }
      held.add(mine);
      await turn();
      held.delete(mine);
      await hold.release();
    };
    const property = fc.asyncProperty(fc.array(claim, { minLength: 6 }), async (claims) => {
      await Promise.all(claims.map(use));
    });
    await fc.assert(property, { seed: 5, numRuns: 12 });
  });
});
