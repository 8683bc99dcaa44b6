import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { openStore } from '../../src/store/open.js';
import { repository } from '../support/project.js';

/** Runs of one new project, each with a store of its own, closed after the test. */
export function runsOn({ onTestFinished }, redis) {
  const folder = mkdtempSync(join(tmpdir(), 'assure-store-test-'));
  const project = randomUUID();
  const env = redis ? { ASSURE_REDIS_URL: redis.url } : { ASSURE_STORE_DIR: folder };
  const stores = [];
  onTestFinished(async () => {
    await Promise.all(stores.map((store) => store.close()));
    rmSync(folder, { recursive: true, force: true });
  });
  const open = async ({ waitMs = 60_000, expiryMs = 10_000, ...options } = {}) => {
    const times = { waitMs, expiryMs };
    const store = await openStore({ root: repository, project, env, times, ...options });
    stores.push(store);
    return store;
  };
  return { open, folder };
}

/** Makes a claim. `first` is the hold if it is granted at once, else whom it waits for. */
export function ask(store, claim, signal = new AbortController().signal) {
  const asked = { told: [], held: false };
  asked.first = new Promise((resolve, reject) => {
    const onWait = (whom) => resolve(asked.told[asked.told.push(whom) - 1]);
    asked.hold = store.acquire({ purpose: 'a test', ...claim }, { signal, onWait });
    asked.hold.then((hold) => {
      asked.held = true;
      resolve(hold);
    }, reject);
  });
  asked.first.catch(() => {});
  return asked;
}

/** A hold that must be granted with no wait. */
export async function take(store, claim) {
  const first = await ask(store, claim).first;
  if (typeof first === 'string') throw new Error(`It had to wait for ${first}`);
  return first;
}

/** A claim that must wait, once its place in line is there for others to see. */
export async function queueUp(store, claim, signal) {
  const asked = ask(store, claim, signal);
  if (typeof (await asked.first) !== 'string') throw new Error('It did not have to wait');
  // A store does one thing at a time, so this comes back only after the claim was posted.
  const probe = ask(store, {});
  if (typeof (await probe.first) !== 'string') await (await probe.hold).release();
  return asked;
}

export async function lossOf({ lost }) {
  if (!lost.aborted) await new Promise((resolve) => lost.addEventListener('abort', resolve));
  return lost.reason;
}
