import { digest } from '../system/files/digest.js';
import { RecordStore } from './record-store.js';
import { FileBackend } from './files/file-backend.js';
import { storeFolder } from './files/folder.js';
import type { Store, StoreOptions } from './store.js';
import { timingOf } from './timing.js';

export async function startStore(options: StoreOptions): Promise<Store> {
  const { root, project, environment = '', env } = options;
  const scope = digest(JSON.stringify([project, environment]));
  const timing = timingOf(options.times);
  if (!env.ASSURE_REDIS_URL)
    return new RecordStore(new FileBackend(storeFolder(root, env), scope, timing.expiryMs), timing);
  const { Connection } = await import('./redis/connection.js');
  const { RedisBackend } = await import('./redis/redis-backend.js');
  const connection = await Connection.open(root, env.ASSURE_REDIS_URL);
  const risk = await connection.evictionRisk();
  if (risk) options.warn?.(risk);
  return new RecordStore(new RedisBackend(connection, scope, timing), timing);
}
