import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const file = join(process.env.SHOP_DATA ?? 'data', 'shop.json');

export const database = existsSync(file)
  ? JSON.parse(readFileSync(file, 'utf8'))
  : { accounts: {}, sessions: {}, products: {} };

export function save() {
  writeFileSync(`${file}.new`, JSON.stringify(database, null, 2));
  renameSync(`${file}.new`, file);
}
