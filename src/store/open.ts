import { digest } from '../system/files/digest.js';
import { RecordStore } from './record-store.js';
import { FileBackend } from './files/file-backend.js';
import { storeFolder } from './files/folder.js';
import { Connection } from './redis/connection.js';
import { RedisBackend } from './redis/redis-backend.js';
import type { Store, StoreOptions } from './store.js';
import { timingOf } from './timing.js';

/** Redis is connected at once. The file store touches nothing until something is claimed. */
export async function openStore(options: StoreOptions): Promise<Store> {
  const { root, project, environment = '', env } = options;
  const scope = digest(JSON.stringify([project, environment]));
  const timing = timingOf(options.times);
  if (!env.ASSURE_REDIS_URL)
    return new RecordStore(new FileBackend(storeFolder(root, env), scope, timing.expiryMs), timing);
  const connection = await Connection.open(env.ASSURE_REDIS_URL);
  const risk = await connection.evictionRisk();
  if (risk) options.warn?.(risk);
  return new RecordStore(new RedisBackend(connection, scope, timing), timing);
}

/** For what belongs to this machine whatever the project and environment: its running services. */
export function openMachineStore(
  options: Pick<StoreOptions, 'root' | 'times' | 'env'>,
): Promise<Store> {
  const { ASSURE_STORE_DIR } = options.env;
  return openStore({ ...options, project: '', env: ASSURE_STORE_DIR ? { ASSURE_STORE_DIR } : {} });
}
