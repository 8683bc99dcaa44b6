import { digest } from '../system/files/digest.js';
import { RecordStore } from './record-store.js';
import { FileBackend } from './files/file-backend.js';
import { storeFolder } from './files/folder.js';
import { Connection } from './redis/connection.js';
import { RedisBackend } from './redis/redis-backend.js';
import type { Store, StoreOptions } from './store.js';
import { timingOf } from './timing.js';

export async function startStore(options: StoreOptions): Promise<Store> {
  const { root, project, environment = '', env } = options;
  const scope = digest(JSON.stringify([project, environment]));
  const timing = timingOf(options.times);
  const backend = env.ASSURE_REDIS_URL
    ? new RedisBackend(await Connection.open(root, env.ASSURE_REDIS_URL), scope, timing)
    : new FileBackend(storeFolder(root, env), scope, timing.expiryMs);
  return new RecordStore(backend, timing);
}
