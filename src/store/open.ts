import type { Store, StoreOptions } from './store.js';

/** Redis is connected at once. The file store is not even loaded until something is claimed. */
export async function openStore(options: StoreOptions): Promise<Store> {
  const start = async (): Promise<Store> => (await import('./start.js')).startStore(options);
  if (options.env.ASSURE_REDIS_URL) return start();
  let store: Promise<Store> | undefined;
  const started = (): Promise<Store> => (store ??= start());
  return {
    acquire: async (claim, waiting) => (await started()).acquire(claim, waiting),
    isLocked: async (name) => (await started()).isLocked(name),
    leaveNote: async (key, text) => (await started()).leaveNote(key, text),
    readNote: async (key) => (await started()).readNote(key),
    close: async () => (await store)?.close(),
  };
}

/** For what belongs to this machine whatever the project and environment: its running services. */
export function openMachineStore(
  options: Pick<StoreOptions, 'root' | 'times' | 'env'>,
): Promise<Store> {
  const { ASSURE_STORE_DIR } = options.env;
  return openStore({ ...options, project: '', env: ASSURE_STORE_DIR ? { ASSURE_STORE_DIR } : {} });
}
