import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { Variables } from '../../../../model/definitions.js';
import { readText } from '../../../../system/files/io.js';
import { lookUp } from '../../../../system/process/find-program.js';

/** The settings of a service, from the first of libpq's service files that has it. */
export function serviceSettings(name: string, env: Variables): Map<string, string> {
  const own =
    process.platform === 'win32'
      ? join(lookUp(env, 'APPDATA') ?? '', 'postgresql', '.pg_service.conf')
      : join(homedir(), '.pg_service.conf');
  const files = [
    lookUp(env, 'PGSERVICEFILE') || own,
    join(lookUp(env, 'PGSYSCONFDIR') || '/etc/postgresql-common', 'pg_service.conf'),
  ];
  for (const file of files.filter((one) => existsSync(one))) {
    const sections = readText(file).split(/^\s*\[/m);
    const section = sections.slice(1).find((text) => text.startsWith(`${name}]`));
    if (section === undefined) continue;
    const settings = Array.from(section.matchAll(/^[ \t]*(\w+)=(.*)$/gm));
    // The first of two lines for one setting counts.
    return new Map(settings.reverse().map(([, key = '', value = '']) => [key, value.trimEnd()]));
  }
  throw new Error(`the service "${name}" is not in ${files.join(' or ')}`);
}
