import type { LockTimes, Variables } from '../model/definitions.js';
import type { Store } from './store.js';

export interface StoreOptions {
  root: string;
  project: string;
  environment?: string;
  times: LockTimes;
  env: Variables;
}

/** Redis is connected at once. The file store is not even loaded until something is claimed. */
export async function openStore(options: StoreOptions): Promise<Store> {
  const start = async (): Promise<Store> => (await import('./back-ends.js')).startStore(options);
  if (options.env.ASSURE_REDIS_URL) return start();
  let store: Promise<Store> | undefined;
  return {
    acquire: async (claim, waiting) => (await (store ??= start())).acquire(claim, waiting),
    close: async () => (await store)?.close(),
  };
}
