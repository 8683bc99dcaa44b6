import { randomUUID } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { has, isAlive } from '../support/machine.js';
import { project, statuses } from '../support/project.js';
import { startRedis } from '../support/redis.js';
import { shared } from '../support/scope.js';
import { switchboard } from '../support/switchboard.js';

const members = ['ann', 'bob', 'cy'].map((id) => ({ id }));

const steps = `
const { Given, setDefaultTimeout } = require('@cucumber/cucumber');
const { persona } = require('assure-preflight/cucumber');
const { appendFileSync } = require('node:fs');
const { execFileSync } = require('node:child_process');
const call = require('../call.cjs');
setDefaultTimeout(-1);
const note = (what, names) =>
  appendFileSync('records', names.map((name) => [what, name, process.env.RUN, process.pid].join(' ') + '\\n').join(''));
Given('I use {word}', async (list) => {
  const names = list.split(',').map((role) => (role === 'mail' ? role : persona(role).id));
  note('in', names);
  await call('use');
  note('out', names);
});
Given('I block', () => void execFileSync(process.execPath, ['call.cjs', 'blocked']));
`;

const feature = (...scenarios) =>
  `Feature: f\n${scenarios.map(([tags, step], n) => `${tags}\nScenario: s${n}\nGiven ${step}\n`).join('')}`;

/** A set that fills with the numbers, as text, of the runs that have printed `pattern`. */
function printing(runs, pattern) {
  const seen = new Set();
  for (const [number, run] of runs.entries()) {
    run.printed(pattern).then(
      () => seen.add(`${number}`),
      () => {},
    );
  }
  return seen;
}

describe('runs that share a store', () => {
  const hasRedis = has('redis-server');
  let redis;
  beforeAll(async () => void (redis = hasRedis && (await startRedis())));
  afterAll(() => redis && redis.close());

  /** These tests mostly wait for expiries, so each runs on files and on Redis side by side. */
  function onEachStore(name, scenario) {
    describe(name, () => {
      test.concurrent.for(hasRedis ? ['files', 'Redis'] : ['files'])('on %s', (store, { expect }) =>
        scenario(async (config, files = {}) => {
          const shop = project(
            { '.assurerc.json': { project: randomUUID(), ...config }, ...files },
            { packages: ['ioredis', '@cucumber/cucumber'] },
          );
          if (store === 'Redis') shop.env.ASSURE_REDIS_URL = redis.url;
          return { shop, calls: await switchboard(shop) };
        }, expect),
      );
    });
  }

  onEachStore('eight gates at once run the fixer once, and all open', async (setUp, expect) => {
    const fix = 'echo ran >> fixes && node call.cjs fixer && touch ready';
    const { shop, calls } = await setUp({
      assurances: { db: { check: { file: 'ready' }, fix } },
    });
    const runs = Array.from({ length: 8 }, () => shop.start());
    const fixer = await calls.next('fixer');
    const waiting = printing(runs, /waiting for .*pid \d+/);
    await expect.poll(() => waiting.size, { timeout: 60_000 }).toBeGreaterThanOrEqual(7);
    fixer.answer();
    const ends = await Promise.all(runs.map(({ done }) => done));
    expect(ends.map(({ code }) => code)).toEqual(Array(8).fill(0));
    expect(shop.lines('fixes')).toEqual(['ran']);
  });

  onEachStore(
    "waiters stop on Ctrl-C or at the deadline; a killed run's fixer ends before the next",
    async (setUp) => {
      const config = {
        project: randomUUID(),
        locks: { expiry: '6s' },
        assurances: { db: { check: { file: 'ready' }, fix: 'node stubborn.cjs' } },
      };
      const { shop, calls } = await setUp(config, {
        'impatient.json': { ...config, locks: { wait: '100ms' } },
        'stubborn.cjs': `process.on('SIGTERM', () => {});
        require('./call.cjs')('fixer').then(() => require('node:fs').writeFileSync('ready', ''));`,
      });
      const holder = shop.start();
      const first = await calls.next('fixer');
      const [interrupted, heir] = [shop.start(), shop.start()];
      const named = new RegExp(`waiting for .*db.* on .*, pid ${holder.child.pid}\\)`);
      expect(await shop.run(['--config', 'impatient.json'])).toMatchObject({
        code: 5,
        output: expect.stringContaining('locks.wait'),
      });
      await Promise.all([interrupted.printed(named), heir.printed(named)]);
      interrupted.child.kill('SIGINT');
      expect((await interrupted.done).code).toBe(130);

      holder.child.kill('SIGKILL');
      const second = await calls.next('fixer');
      expect(isAlive(first.pid)).toBe(false);
      second.answer();
      expect((await heir.done).code).toBe(0);
    },
  );

  onEachStore("a disruptive fixer waits for another run's suite", async (setUp) => {
    const { shop, calls } = await setUp({
      assurances: { db: { check: { file: 'ready' }, fix: 'touch ready', disruptive: true } },
      suites: { e2e: { command: 'node call.cjs suite' } },
    });
    const testing = shop.start(['test', '--recheck', 'never']);
    const suite = await calls.next('suite');
    shop.remove('ready');
    const fixing = shop.start();
    await fixing.printed(new RegExp(`waiting for .*suite.*pid ${testing.child.pid}`));
    expect(shop.exists('ready')).toBe(false);
    suite.answer();
    expect({ testing: (await testing.done).code, fixing: (await fixing.done).code }).toEqual({
      testing: 0,
      fixing: 0,
    });
    expect(shop.exists('ready')).toBe(true);
  });

  onEachStore(
    'three runs of four workers never hold a member or a lock twice, though one is killed',
    async (setUp, expect) => {
      const one = ['@uses:user', 'I use user'];
      const two = ['@uses:buyer=user @uses:seller=user', 'I use buyer,seller'];
      const all = ['@uses:a=user @uses:b=user @uses:c=user @lock:mail', 'I use a,b,c,mail'];
      const mail = ['@lock:mail', 'I use mail'];
      const locked = ['@uses:user @lock:mail', 'I use user,mail'];
      const { shop, calls } = await setUp(
        { pools: { user: { members } }, locks: { expiry: '10s' } },
        {
          'features/steps.cjs': steps,
          'features/a.feature': feature(one, two, locked, one, locked, one, all, mail),
        },
      );
      const runs = ['0', '1', '2'].map((RUN) =>
        shop.start(['test', '--workers', '4'], { env: { RUN } }),
      );
      const records = () => shop.lines('records').map((line) => line.split(' '));
      const inLine = printing(runs, /waits for/);
      const arrived = () => new Set([...inLine, ...records().map(([, , run]) => run)]).size;
      await expect.poll(arrived, { timeout: 60_000 }).toBe(3);
      const doomed = await calls.next('use');
      const victim = records().find(([, , , pid]) => pid === `${doomed.pid}`)[2];
      runs[victim].child.kill('SIGKILL');
      const survivors = runs.filter((run) => run !== runs[victim]);

      const ended = Promise.all(survivors.map(({ done }) => done));
      const diedAt = new Map();
      for (let call; (call = await Promise.race([calls.next('use'), ended.then(() => {})]));) {
        // What the killed run still held may pass on only once its worker is dead.
        const held = new Map();
        for (const [at, [what, name, run, pid]] of records().entries()) {
          const before = held.get(name);
          if (what === 'in' && before && !diedAt.has(at))
            diedAt.set(at, { run: before.run, alive: isAlive(before.pid) });
          held.set(name, what === 'in' ? { run, pid } : undefined);
        }
        if (call.pid !== doomed.pid) call.answer();
      }
      expect((await ended).map(({ code }) => code)).toEqual([0, 0]);
      expect(diedAt.size).toBeGreaterThan(0);
      for (const holder of diedAt.values()) expect(holder).toEqual({ run: victim, alive: false });
      const finished = records().filter(([what, , run]) => what === 'out' && run !== victim);
      expect(finished).toHaveLength(2 * 14);
    },
  );

  onEachStore(
    'a blocked step keeps its lease; a paused run loses it, stops and fails',
    async (setUp) => {
      const config = { project: randomUUID(), pools: { user: { members: [{ id: 'ann' }] } } };
      const other = {
        ...config,
        suites: { other: { command: 'node call.cjs other', uses: 'user' } },
      };
      const { shop, calls } = await setUp(
        { ...config, locks: { expiry: '6s' } },
        {
          'other.json': other,
          'impatient.json': { ...other, locks: { wait: '6500ms' } },
          'features/steps.cjs': steps,
          'features/a.feature': feature(['@uses:user', 'I block']),
        },
      );
      const holder = shop.start(['test']);
      const blocked = await calls.next('blocked');
      expect(await shop.run(['test', '--config', 'impatient.json'])).toMatchObject({
        code: 5,
        output: expect.stringMatching(/gave up .* waiting for .*a\.feature:3/),
      });

      holder.child.kill('SIGSTOP');
      const heir = shop.start(['test', '--config', 'other.json']);
      (await calls.next('other')).answer();
      holder.child.kill('SIGCONT');
      await blocked.hungUp;
      expect(await holder.done).toMatchObject({
        code: 5,
        output: expect.stringContaining('lost its'),
      });
      expect((await heir.done).code).toBe(0);
    },
  );
});

test('the file store frees what a killed run held without waiting for the expiry', async () => {
  const db = { check: 'test -e ready', fix: 'node call.cjs fixer && touch ready' };
  const shop = project({ '.assurerc.json': { locks: { expiry: '1h' }, assurances: { db } } });
  const calls = await switchboard(shop);
  const holder = shop.start();
  await calls.next('fixer');
  holder.child.kill('SIGKILL');
  const heir = shop.start();
  (await calls.next('fixer')).answer();
  expect((await heir.done).code).toBe(0);
  await expect.poll(() => readdirSync(shop.env.ASSURE_STORE_DIR)).toEqual([]);
});

describe('pools', () => {
  const member = `const { id } = JSON.parse(process.env.ASSURE_MEMBER); const fs = require('node:fs');`;
  const pool = {
    members: [...members, { id: 'dee', password: '${DEE_PASSWORD}' }],
    check: 'node check.cjs',
    fix: 'node fix.cjs',
  };
  const files = {
    'ann.ok': '',
    'dee.ok': '',
    'check.cjs': `${member} process.exit(fs.existsSync(id + '.ok') ? 0 : 1);`,
    'fix.cjs': `${member} fs.appendFileSync('fixes', id + '\\n'); if (id === 'bob') fs.writeFileSync('bob.ok', '');`,
  };
  const env = { DEE_PASSWORD: 'hunter22' };

  describe('with a member that cannot be fixed', () => {
    const run = shared(async () => {
      const roles = (...names) => names.map((name) => `@uses:${name}=user`).join(' ');
      const shop = project(
        {
          ...files,
          '.assurerc.json': { pools: { user: pool } },
          'features/steps.mjs': `import { Given } from '@cucumber/cucumber';
          import { persona } from 'assure-preflight/cucumber';
          import { writeFileSync } from 'node:fs';
          Given('three meet', () => writeFileSync('met', JSON.stringify(['a', 'b', 'c'].map((role) => persona(role)))));
          Given('a stranger', () => void persona('nobody'));`,
          'features/a.feature': feature(
            [roles('a', 'b', 'c'), 'three meet'],
            [roles('a', 'b', 'c', 'd'), 'three meet'],
            ['@uses:user', 'a stranger'],
          ),
        },
        { packages: ['@cucumber/cucumber'] },
      );
      const { code, result } = await shop.json(['test', '--workers', '1', '--recheck', 'never'], {
        env,
      });
      return { shop, code, result, tests: result.suites[0].tests };
    });

    test('each member is checked and fixed, and the bad one is set aside', async () => {
      const { shop, result } = await run();
      expect(result.assurances[0].members.map(({ id, status }) => `${id} ${status}`)).toEqual([
        'ann held',
        'bob fixed',
        'cy unmet',
        'dee held',
      ]);
      expect(shop.lines('fixes')).toEqual(['bob', 'cy']);
      expect(result.warnings.join()).toContain('cy');
    });

    test('only the scenario that can have its members passes', async () => {
      const { code, tests } = await run();
      expect({ code, tests: statuses(tests) }).toEqual({
        code: 1,
        tests: { s0: 'passed', s1: 'failed', s2: 'failed' },
      });
    });

    test('the bad one is never leased', async () => {
      const { shop } = await run();
      expect(JSON.parse(shop.read('met'))).toEqual([
        { id: 'ann' },
        { id: 'bob' },
        { id: 'dee', password: 'hunter22' },
      ]);
    });

    test('a scenario that needs too many is told how many there are', async () => {
      expect((await run()).tests[1].message).toMatch(/4 .*user.* 3/);
    });

    test('a role that was not asked for is named', async () => {
      expect((await run()).tests[2].message).toContain('nobody');
    });
  });

  test('fewer good members than min closes the gate', async () => {
    const shop = project({ ...files, '.assurerc.json': { pools: { user: { ...pool, min: 3 } } } });
    const { code, result } = await shop.json(['--no-fix'], { env });
    expect({ code, assurances: statuses(result.assurances) }).toEqual({
      code: 3,
      assurances: { user: 'unmet' },
    });
    expect(shop.lines('fixes')).toEqual([]);
  });

  test('each worker of a command suite has a member of its own, and spare workers do not hang', async () => {
    const shop = project({
      '.assurerc.json': {
        pools: { user: { members: members.slice(0, 2) } },
        suites: {
          e2e: { command: 'node run.cjs {files}', files: ['*.t'], uses: 'user', workers: 3 },
        },
      },
      'run.cjs': `${member} require('./call.cjs')(id);`,
      ...{ 'a.t': '', 'b.t': '', 'c.t': '' },
    });
    const calls = await switchboard(shop);
    const run = shop.start(['test']);
    for (const call of [await calls.next('ann'), await calls.next('bob')]) call.answer();
    void calls.next().then((call) => call.answer());
    expect((await run.done).code).toBe(0);
  });
});
