// What PostgreSQL leaves out when it copies a database: its settings, its owner and its grants.
import { escapeIdentifier, escapeLiteral } from 'pg';
import type { Query } from './held-connection.js';

/** Their values are lists of names, which must be given one by one. */
const listSettings = /^(search_path|temp_tablespaces|(session|local)_preload_libraries)$/i;

export async function copyProperties(query: Query, template: string, copy: string): Promise<void> {
  const database = `database ${escapeIdentifier(copy)}`;
  const settings = await query<{ role: string | null; setting: string }>(
    `select nullif(setrole, 0)::regrole::text as role, unnest(setconfig) as setting
    from pg_db_role_setting join pg_database d on d.oid = setdatabase where datname = $1`,
    [template],
  );
  const [rights] = await query<{ owner: string; grants: [string, string, boolean][] | null }>(
    `select datdba::regrole::text as owner, case when datacl is not null then coalesce((
      select json_agg(json_build_array(privilege_type, coalesce(nullif(grantee, 0)::regrole::text, 'public'), is_grantable))
      from aclexplode(nullif(datacl, '{}'))), '[]') end as grants
    from pg_database where datname = $1`,
    [template],
  );
  const { owner = 'current_user', grants } = rights ?? {};
  // The server gives the names of roles already quoted.
  const statements = [
    ...settings.map(
      ({ role, setting }) =>
        `alter ${role ? `role ${role} in ` : ''}${database} set ${assignmentOf(setting)}`,
    ),
    `alter ${database} owner to ${owner}`,
    ...(grants ? [`revoke all on ${database} from public, ${owner}`] : []),
    ...(grants ?? []).map(
      ([right, role, mayGrant]) =>
        `grant ${right} on ${database} to ${role}${mayGrant ? ' with grant option' : ''}`,
    ),
  ];
  await query(statements.join(';'));
}

function assignmentOf(setting: string): string {
  const [key = '', value = ''] = setting.split(/=(.*)/s);
  const names = listSettings.test(key) ? value.match(/"(?:[^"]|"")*"|[^\s,]+/g) : undefined;
  const values = names?.map((name) => name.replace(/^"(.*)"$/s, '$1').replaceAll('""', '"')) ?? [
    value,
  ];
  return `${escapeIdentifier(key)} to ${values.map(escapeLiteral).join(', ')}`;
}
