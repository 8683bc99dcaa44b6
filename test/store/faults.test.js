import * as fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { digest } from '../../src/system/files/digest.js';
import { freePort, has } from '../support/machine.js';
import { startRedis } from '../support/redis.js';
import { ask, lossOf, queueUp, runsOn, take } from './rig.js';

const db = { locks: ['db'] };
const quick = { expiryMs: 3000 };

describe.concurrent('the file store', () => {
  const onlyFile = (folder) => join(folder, fs.readdirSync(folder)[0]);
  const newer = '{"version":2}';
  const damages = {
    'cut off': (text) => text.slice(0, 60),
    emptied: () => '',
    altered: (text) => text.replace('"db"', '"dc"'),
    'in a newer format': () => `${digest(newer)} ${newer}\n`,
  };

  test('touches nothing until a claim, and leaves nothing after it', async (context) => {
    const { open, folder } = runsOn(context);
    const inner = join(folder, 'a/b');
    const store = await open({ env: { ASSURE_STORE_DIR: inner } });
    expect(fs.readdirSync(folder)).toEqual([]);
    const hold = await take(store, db);
    expect(fs.readdirSync(inner)).toHaveLength(1);
    await hold.release();
    expect(fs.readdirSync(inner)).toEqual([]);
  });

  test.for(Object.keys(damages))('a record that is %s keeps its hold', async (damage, context) => {
    const { open, folder } = runsOn(context);
    const [a, b] = [await open(), await open()];
    await take(b, {}).then((hold) => hold.release());
    const hold = await take(a, { ...db, purpose: 'the holder' });
    fs.writeFileSync(onlyFile(folder), damages[damage](fs.readFileSync(onlyFile(folder), 'utf8')));
    const waiter = await queueUp(b, db);
    expect(waiter.told[0]).toContain('damaged');
    await context.expect
      .poll(() => waiter.told.at(-1), { timeout: 30_000 })
      .toContain('the holder');
    expect(hold.lost.aborted).toBe(false);
    await hold.release();
    await waiter.hold;
  });

  test.for([-20, 20])('a damaged record dated %d s from now blocks nobody', async (s, context) => {
    const { open, folder } = runsOn(context);
    const [a, b] = [await open(), await open()];
    await take(a, db);
    const file = onlyFile(folder);
    await a.close();
    fs.writeFileSync(file, 'cut o');
    fs.utimesSync(file, Date.now() / 1000 + s, Date.now() / 1000 + s);
    fs.writeFileSync(join(folder, '.DS_Store'), '');
    expect((await take(b, db)).lost.aborted).toBe(false);
  });

  test('a holder whose record is deleted is told, and keeps others out till it stops', async (context) => {
    const { open, folder } = runsOn(context);
    const hold = await take(await open(), db);
    fs.rmSync(folder, { recursive: true });
    expect(await lossOf(hold)).toMatchObject({
      kind: 'system',
      message: expect.stringContaining('gone from the store'),
    });
    const waiter = await queueUp(await open(), db);
    await hold.release();
    await waiter.hold;
  });

  test('a folder that cannot be written is a failure that names it', async (context) => {
    const { open, folder } = runsOn(context);
    fs.writeFileSync(join(folder, 'file'), '');
    const store = await open({ env: { ASSURE_STORE_DIR: join(folder, 'file/store') } });
    await expect(ask(store, db).hold).rejects.toMatchObject({
      kind: 'system',
      message: expect.stringContaining(`cannot keep locks in ${folder}`),
      hint: expect.stringContaining('ASSURE_STORE_DIR'),
    });
  });
});

describe.concurrent('reaching Redis', () => {
  test.for(['HOST', 'http://HOST', 'redis://:a#b@HOST', 'redis://HOST/x'])(
    '%s is refused as a URL',
    async (form, context) => {
      const url = form.replace('HOST', `127.0.0.1:${await freePort()}`);
      await expect(runsOn(context, { url }).open()).rejects.toMatchObject({
        kind: 'usage',
        message: 'ASSURE_REDIS_URL is not a Redis URL',
      });
    },
  );

  test('one that is not there is a failure, and its password is not told', async (context) => {
    const address = `127.0.0.1:${await freePort()}`;
    await expect(
      runsOn(context, { url: `redis://:hunter22@${address}` }).open(),
    ).rejects.toMatchObject({
      kind: 'system',
      message: `cannot use Redis at ${address}: connect ECONNREFUSED ${address}`,
    });
  });
});

describe.runIf(has('redis-server')).concurrent('the Redis store', () => {
  const withRedis = async (context, ...settings) => {
    const redis = await startRedis(...settings);
    context.onTestFinished(() => redis.close());
    return { redis, ...runsOn(context, redis) };
  };

  describe('behind a password', () => {
    const logIn = async (context, login) => {
      const { redis, open } = await withRedis(context, '--requirepass', 'p#ss');
      return open({ env: { ASSURE_REDIS_URL: redis.url.replace('//', `//${login}`) } });
    };

    test('none is a failure', async (context) => {
      await expect(logIn(context, '')).rejects.toThrow(/cannot use Redis.*NOAUTH/);
    });

    test('a wrong one is a failure', async (context) => {
      await expect(logIn(context, ':wrong@')).rejects.toThrow(/cannot use Redis.*WRONGPASS/);
    });

    test('the right one works', async (context) => {
      expect((await take(await logIn(context, ':p%23ss@'), db)).lost.aborted).toBe(false);
    });
  });

  test('a brief outage is ridden out, and no key is left after it', async (context) => {
    const { redis, open } = await withRedis(context);
    const [a, b] = [await open(), await open()];
    const hold = await take(a, db);
    const waiter = await queueUp(b, db);
    await redis.stop({ save: true });
    const during = ask(a, { locks: ['mail'] });
    await redis.start();
    await during.hold;
    expect({ holdLost: hold.lost.aborted, waiterHolds: waiter.held }).toEqual({
      holdLost: false,
      waiterHolds: false,
    });
    await hold.release();
    await waiter.hold;
    await Promise.all([a.close(), b.close()]);
    expect(await redis.call('keys', '*')).toEqual([]);
  });

  test('after a loss of data the holder stops before the waiter goes', async (context) => {
    const { redis, open } = await withRedis(context);
    const hold = await take(await open(quick), db);
    const waiter = await queueUp(await open(quick), db);
    await redis.restart();
    await lossOf(hold);
    expect(waiter.held).toBe(false);
    await hold.release();
    await waiter.hold;
  });

  test.for(['SIGKILL', 'SIGSTOP'])(
    'after a %s of Redis, holders and waiters fail',
    async (name, context) => {
      const { redis, open } = await withRedis(context);
      const hold = await take(await open(quick), db);
      const waiter = await queueUp(await open(quick), db);
      redis.signal(name);
      expect((await lossOf(hold)).message).toContain('not renewed for 1.8s');
      await expect(waiter.hold).rejects.toMatchObject({
        kind: 'system',
        message: expect.stringContaining(`cannot use Redis at 127.0.0.1:${redis.port}`),
      });
      await hold.release();
    },
  );
});
