import { resolve } from 'node:path';
import { digest } from '../system/digest.js';
import { BoardStore } from './board-store.js';
import { FileBoard } from './files/file-board.js';
import { defaultFolder } from './files/folder.js';
import type { StoreOptions } from './open.js';
import { Connection } from './redis/connection.js';
import { RedisBoard } from './redis/redis-board.js';
import type { Store } from './store.js';
import { timingOf } from './timing.js';

export async function startStore(options: StoreOptions): Promise<Store> {
  const { root, project, environment = '', env } = options;
  const scope = digest(JSON.stringify([project, environment]));
  const timing = timingOf(options.times);
  const folder = env.ASSURE_STORE_DIR ? resolve(root, env.ASSURE_STORE_DIR) : defaultFolder();
  const board = env.ASSURE_REDIS_URL
    ? new RedisBoard(await Connection.open(root, env.ASSURE_REDIS_URL), scope, timing)
    : new FileBoard(folder, scope, timing.expiryMs);
  return new BoardStore(board, timing);
}
