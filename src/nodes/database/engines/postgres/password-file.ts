import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { Variables } from '../../../../model/definitions.js';
import { readText } from '../../../../system/files/io.js';
import { lookUp } from '../../../../system/process/find-program.js';
import type { PostgresTarget } from './url.js';

/** The password on the first line of `.pgpass` that fits: `host:port:database:user:password`. */
export function passwordFromFile(
  { host = 'localhost', port, database, user }: PostgresTarget,
  env: Variables,
): string | undefined {
  const usual =
    process.platform === 'win32'
      ? join(lookUp(env, 'APPDATA') ?? '', 'postgresql', 'pgpass.conf')
      : join(homedir(), '.pgpass');
  const path = lookUp(env, 'PGPASSFILE') || usual;
  if (!existsSync(path)) return undefined;
  const wanted = [host.startsWith('/') ? 'localhost' : host, String(port), database, user];
  return readText(path)
    .split('\n')
    .map((line) => line.match(/(?:\\.|[^:\\])+/g)?.map((field) => field.replace(/\\(.)/g, '$1')))
    .find((fields) => wanted.every((value, at) => fields?.[at] === '*' || fields?.[at] === value))
    ?.at(4);
}
