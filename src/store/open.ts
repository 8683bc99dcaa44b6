import type { Store, StoreOptions } from './store.js';

/** Redis is connected at once. The file store is not even loaded until something is claimed. */
export async function openStore(options: StoreOptions): Promise<Store> {
  const start = async (): Promise<Store> => (await import('./start.js')).startStore(options);
  if (options.env.ASSURE_REDIS_URL) return start();
  let store: Promise<Store> | undefined;
  return {
    acquire: async (claim, waiting) => (await (store ??= start())).acquire(claim, waiting),
    close: async () => (await store)?.close(),
  };
}
