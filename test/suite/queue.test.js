import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { unconstrained } from '../../src/model/tests.js';
import { joinQueue } from '../../src/suite/queue/join.js';
import { checkQueueSettings } from '../../src/suite/queue/settings.js';
import { Masker } from '../../src/system/logs/masker.js';
import { has } from '../support/machine.js';
import { repository } from '../support/project.js';
import { startRedis } from '../support/redis.js';

const { signal } = new AbortController();

/** "a b|c" is two groups. Tests whose ids start with the same capital are one serial feature. */
const groupsOf = (text) =>
  text.split('|').map((group) => [
    group.split(' ').map((id) => {
      return { ...unconstrained, id, key: id, name: id, serial: /^[A-Z]/.exec(id)?.[0] };
    }),
  ]);
const idsOf = (group) =>
  group
    ?.flat()
    .map(({ id }) => id)
    .join(' ');

/** Makes machines of one new run, closed after the test. */
function runOn(redis, { onTestFinished }, plan) {
  const runId = randomUUID();
  return async (machine, { tests = plan, ...options } = {}) => {
    const notices = [];
    const queue = await joinQueue({
      workspace: {
        root: repository,
        signal,
        masker: new Masker(),
        emit: ({ text }) => notices.push(text),
      },
      env: { ASSURE_REDIS_URL: redis.url },
      project: 'shop',
      suite: 'features',
      times: { waitMs: 60_000, expiryMs: 3000 },
      groups: groupsOf(tests),
      ...{ runId, machine, ...options },
    });
    onTestFinished(() => queue.close());
    const settle = (group, statuses = {}, errors = []) => {
      const outcomeOf = ({ id }) => ({ id, key: id, name: id, status: statuses[id] ?? 'passed' });
      return queue.settle(group, group.flat().map(outcomeOf), errors);
    };
    const next = () => queue.next(signal);
    const drain = async (statuses) => {
      const ran = [];
      for (let group; (group = await next()); await settle(group, statuses)) {
        ran.push(idsOf(group));
      }
      return ran.join('|');
    };
    const results = async () =>
      (await queue.outcomes()).map((o) => `${o.id} ${o.status} ${o.machine ?? ''}`.trim());
    return { queue, notices, next, settle, drain, results };
  };
}

describe('the run id', () => {
  const idIn = (env, given) => checkQueueSettings({ ASSURE_REDIS_URL: 'x', ...env }, given).runId;

  test.each([
    ['github-7-e2e', { GITHUB_RUN_ID: '7', GITHUB_JOB: 'e2e', GITHUB_RUN_ATTEMPT: '2' }],
    ['gitlab-7-e2e', { CI_PIPELINE_ID: '7', CI_JOB_NAME: 'e2e 2/4', CI_JOB_ID: '99' }],
    ['gitlab-7-e2e', { CI_PIPELINE_ID: '7', CI_JOB_NAME: 'e2e: [a, 1]' }],
    [
      'circleci-w-e2e',
      { CIRCLE_WORKFLOW_WORKSPACE_ID: 'w', CIRCLE_WORKFLOW_ID: 'x', CIRCLE_JOB: 'e2e' },
    ],
    ['buildkite-b-s', { BUILDKITE_BUILD_ID: 'b', BUILDKITE_STEP_ID: 's', BUILDKITE_JOB_ID: 'j' }],
  ])('is %s under %o', (id, env) => {
    expect(idIn(env)).toBe(id);
    expect(idIn(env, 'mine')).toBe('mine');
  });

  test('is refused when missing', () => {
    expect(() => idIn({})).toThrow('no CI service gives one');
  });

  test('is refused when empty', () => {
    expect(() => idIn({ GITHUB_RUN_ID: '7' }, ' ')).toThrow('--run-id is empty');
  });

  test('is of no use without Redis', () => {
    expect(() => checkQueueSettings({}, 'mine')).toThrow('ASSURE_REDIS_URL is not set');
  });
});

describe.runIf(has('redis-server'))('the queue', () => {
  let redis;
  beforeAll(async () => void (redis = await startRedis()));
  afterAll(() => redis.close());

  test('hands out the first published groups in order, and all see all results', async (context) => {
    const join = runOn(redis, context, 'c|a b|d');
    const [one, two] = [await join('one'), await join('two', { tests: 'a|b|c|d' })];
    const first = await one.next();
    const second = await two.next();
    expect({ first: idsOf(first), second: idsOf(second) }).toEqual({ first: 'c', second: 'a b' });
    await two.settle(second, { b: 'failed' });
    const rest = two.drain();
    await expect.poll(one.results).toContain('d passed two');
    await one.settle(first);
    expect({ two: await rest, one: await one.drain() }).toEqual({ two: 'd', one: '' });
    expect(await two.results()).toEqual([
      'a passed two',
      'b failed two',
      'c passed one',
      'd passed two',
    ]);
  });

  test('refuses a different plan', async (context) => {
    const join = runOn(redis, context, 'a|b');
    await (await join('one')).drain();
    await expect(join('two', { tests: 'a|c' })).rejects.toMatchObject({
      kind: 'usage',
      message: expect.stringContaining('only this machine has c; this machine lacks b'),
    });
  });

  test.for([
    { other: 'suite', options: { tests: 'a|c', suite: 'unit' }, ran: 'a|c' },
    { other: 'environment', options: { environment: 'staging' }, ran: 'a|b' },
  ])('keeps another $other apart', async ({ options, ran }, context) => {
    const join = runOn(redis, context, 'a|b');
    await (await join('one')).drain();
    expect(await (await join('two', options)).drain()).toBe(ran);
  });

  test('reruns whole serial features that did not pass, then reports the stored results', async (context) => {
    const join = runOn(redis, context, 'S1 S2|a b|c');
    const one = await join('one');
    await one.drain({ S2: 'failed', b: 'blocked', c: 'flaky' });
    const two = await join('two');
    expect(await two.drain()).toBe('S1 S2|b');
    expect(await one.queue.errors()).toEqual([]);
    expect(await one.results()).toContain('S2 failed one');
    const late = await join('late');
    expect(await late.drain()).toBe('');
    expect(await late.results()).toEqual([
      'S1 passed two',
      'S2 passed two',
      'a passed one',
      'b passed two',
      'c flaky one',
    ]);
    expect({ two: two.notices, late: late.notices }).toEqual({
      two: [expect.stringMatching(/^Rerunning what did not pass .*: 3 of 5 tests/)],
      late: [expect.stringMatching(/^Reporting the stored results/)],
    });
  });

  test('a machine that stops early hands back what it did not run', async (context) => {
    const join = runOn(redis, context, 'a b|S1 S2 S3|c');
    const [one, two] = [await join('one'), await join('two')];
    const [batch, serial] = [await one.next(), await one.next(), await one.next()];
    await one.settle(batch, { b: 'not-run' });
    await one.settle(serial, { S2: 'failed', S3: 'not-run' });
    expect(await one.results()).toEqual([
      'a passed one',
      'b not-run',
      'S1 not-run',
      'S2 failed one',
      'S3 not-run',
      'c not-run',
    ]);
    await one.queue.close();
    expect((await two.drain()).split('|').sort()).toEqual(['S1 S2 S3', 'b', 'c']);
    expect(await two.results()).toContain('S2 failed one');
  });

  test('a red run that all its machines left is rerun too', async (context) => {
    const join = runOn(redis, context, 'a|b|c');
    const one = await join('one');
    await one.settle(await one.next());
    await one.settle(await one.next(), { b: 'failed' });
    await one.queue.close();
    expect(await (await join('two')).drain()).toBe('b|c');
  });

  test('work that a machine takes and never runs does not go round for ever', async (context) => {
    const one = await runOn(redis, context, 'a')('one');
    expect(await one.drain({ a: 'not-run' })).toBe('a|a');
    expect(await one.results()).toEqual(['a not-run one']);
  });

  test("a late AfterAll error reaches all, and that machine's tests are rerun", async (context) => {
    const join = runOn(redis, context, 'a|b');
    const [one, two] = [await join('one'), await join('two')];
    await two.settle(await two.next());
    await Promise.all([one.drain(), one.queue.outcomes()]);
    const heard = one.queue.errors();
    await two.drain();
    two.queue.reportErrors(['AfterAll failed']);
    await two.queue.close();
    expect(await heard).toEqual(['two: AfterAll failed']);
    expect(await (await join('three')).drain()).toBe('a');
  });

  test('a red run with no test to blame is rerun whole, never green on nothing', async (context) => {
    const join = runOn(redis, context, 'a|b');
    const [one, two] = [await join('one'), await join('two')];
    two.queue.reportErrors(['BeforeAll failed']);
    await two.queue.close();
    await one.drain();
    expect(await (await join('three')).drain()).toBe('a|b');
  });

  describe('a machine that dies', () => {
    /** It stores no more, and its place in the round expires at once. */
    async function kill({ queue }) {
      const { client } = queue.membership;
      client.connection.close();
      await queue.close();
      for (const key of await redis.call('keys', 'assure:queue:*:machines'))
        await redis.call('zadd', key, 'XX', 0, client.machineId);
    }

    test('after an error outside any test leaves that error', async (context) => {
      const join = runOn(redis, context, 'a|b');
      const [one, two] = [await join('one'), await join('two')];
      await one.settle(await one.next(), {}, ['stray']);
      await kill(one);
      await two.drain();
      expect(await two.queue.errors()).toEqual(['one: stray']);
    });

    test('before its AfterAll has its passes run again, and its failures kept', async (context) => {
      const join = runOn(redis, context, 'a b|c');
      const [one, two] = [await join('one', { failsLate: true }), await join('two')];
      await one.settle(await one.next(), { b: 'failed' });
      await kill(one);
      expect((await two.drain()).split('|').sort()).toEqual(['a', 'c']);
      expect(await two.queue.errors()).toEqual([]);
      expect(await two.results()).toEqual(['a passed two', 'b failed one', 'c passed two']);
    });

    test('in its AfterAll fails the run, and a rerun runs its tests', async (context) => {
      const join = runOn(redis, context, 'a|b');
      const [one, two] = [await join('one', { failsLate: true }), await join('two')];
      await one.settle(await one.next());
      await two.drain();
      await kill(one);
      expect(await two.queue.errors()).toEqual([expect.stringMatching(/^one: It died/)]);
      expect(await (await join('three')).drain()).toBe('a');
    });

    test('alone in its AfterAll leaves no green for the next', async (context) => {
      const join = runOn(redis, context, 'a|b');
      const one = await join('one', { failsLate: true });
      await one.drain();
      await kill(one);
      expect(await (await join('two')).drain()).toBe('a|b');
    });
  });

  test('a late result cannot overwrite that of the machine that took over', async (context) => {
    const join = runOn(redis, context, 'a');
    const [slow, other] = [await join('slow'), await join('other')];
    const late = await slow.next();
    await redis.call('del', ...(await redis.call('keys', 'assure:jobs:*:lock')));
    const again = await other.next();
    await slow.settle(late);
    await other.settle(again, { a: 'failed' });
    await slow.drain();
    expect(await slow.results()).toEqual(['a failed other']);
  });

  test('jobs that went missing are added again', async (context) => {
    const one = await runOn(redis, context, 'a|b')('one');
    for (const pattern of ['assure:jobs:*', 'assure:queue:*:filler']) {
      await redis.call('del', ...(await redis.call('keys', pattern)));
    }
    expect(await one.drain()).toBe('a|b');
  });

  test('runs that nobody has joined for a week are swept, and no others', async (context) => {
    // Those that expire by themselves are left out.
    const keys = async () =>
      (await redis.call('keys', '*')).filter((key) => !/:(filler|stalled-check)$/.test(key)).sort();
    await redis.call('flushall');
    const join = runOn(redis, context, 'a');
    const recent = await join('one');
    await recent.queue.close();
    const [before, [kept]] = [
      await keys(),
      await redis.call('zrange', 'assure:queue:rounds', 0, 0),
    ];
    const old = await runOn(redis, context, 'a|b')('old');
    await old.settle(await old.next());
    await old.queue.close();
    for (const round of await redis.call('zrange', 'assure:queue:rounds', 0, -1)) {
      await redis.call('zincrby', 'assure:queue:rounds', (round === kept ? -6 : -8) * 864e5, round);
    }
    await (await join('two')).queue.close();
    expect(await keys()).toEqual(before);
  });

  test.for([true, false])('rides out a restart of Redis (data kept: %s)', async (save, context) => {
    const join = runOn(redis, context, 'a|b|c');
    const one = await join('one');
    await one.settle(await one.next(), { a: 'failed' });
    const running = await one.next();
    await redis.stop({ save });
    const settled = one.settle(running);
    await redis.start();
    await settled;
    expect(await one.drain()).toBe('c');
    expect(await one.results()).toEqual(['a failed one', 'b passed one', 'c passed one']);
    expect(one.notices.some((text) => text.startsWith('Redis lost the data'))).toBe(!save);
  });
});
