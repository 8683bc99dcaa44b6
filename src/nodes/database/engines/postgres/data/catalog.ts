// What one PostgreSQL database holds, as its catalog says.
import type { Client } from 'pg';

export interface PostgresTable {
  /** Qualified and quoted. */
  name: string;
  oid: string;
  isView: boolean;
  /** How many columns it has ever had. One that is dropped and added again empties, and writes no row. */
  width: number;
  /** Quoted. Generated ones are left out. */
  columns: string[];
  key: string[];
  /** The tables that have a foreign key to it. */
  referencedBy: string[];
  /** Its user triggers and rules that are on, each as `TRIGGER name`, with `O`, `A` or `R` for when. */
  reactions: [string, string][];
}

export interface DataCatalog {
  schema: string[];
  tables: Map<string, PostgresTable>;
  /** For each sequence, whether sessions keep values of it in hand. */
  sequences: Map<string, boolean>;
}

/** The triggers that `WriteWatch` adds have this prefix. */
export const ownPrefix = 'assure_watch';

/** PostgreSQL's own objects have lower numbers. */
const firstUserOid = 16384;

/** An aggregate that differs once any row has been written: each write leaves a later transaction's number. */
export const stampOfRows = `count(*) || ':' || count(*) * age('3'::xid) - sum(age(xmin))`;

/** The same, for rows that this transaction has all written. */
export function stampOfNewRows(rows: number, transaction: string): string {
  // `age` counts in 32 bits.
  return `${rows}:${rows * ((Number(transaction) - 3) | 0)}`;
}

const byOid = 'class type proc constraint trigger attrdef rewrite policy enum'.split(' ');
const whole = `namespace extension sequence inherits default_acl db_role_setting event_trigger
  largeobject_metadata`.split(/\s+/);

/** Differs after any change to the schema, and after some that change nothing. */
export function catalogStampQuery(isSuperuser: boolean): string {
  const sources = [
    ...byOid.map((name) => `pg_${name} where oid >= ${firstUserOid}`),
    `pg_attribute where attrelid >= ${firstUserOid} and attnum > 0`,
    ...whole.map((name) => `pg_${name}`),
    ...(isSuperuser ? ['pg_largeobject', 'pg_authid', 'pg_auth_members', 'pg_database'] : []),
  ];
  const rows = sources.map((source) => `select xmin from pg_catalog.${source}`).join(' union all ');
  // The rows that initdb wrote have no age.
  return `select ${stampOfRows} from (${rows}) everything where age(xmin) < 2147483647`;
}

const common = `with recursive
  spaces as (select * from pg_namespace where nspname !~ '^(pg_|information_schema$)'),
  relations as (select c.*, c.oid as id, format('%I.%I', nspname, relname) as name
    from pg_class c join spaces n on n.oid = relnamespace),
  family as (select id as above, id as below from relations
    union select above, inhrelid from family join pg_inherits on inhparent = below)`;

const schemaParts = [
  `nspname, nspacl, nspowner::regrole from spaces`,
  `name, relkind, relpersistence, relacl, relowner::regrole, relrowsecurity, relforcerowsecurity,
    reloptions, relispopulated, pg_get_expr(relpartbound, id),
    case when relkind in ('i', 'I') then pg_get_indexdef(id) end from relations`,
  `name, row_number() over (partition by id order by attnum), attname,
    format_type(atttypid, atttypmod), attnotnull, attidentity, attgenerated, attacl,
    (select collname from pg_collation o where o.oid = attcollation), pg_get_expr(adbin, adrelid)
    from relations join pg_attribute on attrelid = id
    left join pg_attrdef on adrelid = id and adnum = attnum
    where attnum > 0 and not attisdropped and relkind not in ('i', 'I', 'S')`,
  `conrelid::regclass, conname, pg_get_constraintdef(c.oid)
    from pg_constraint c join spaces n on n.oid = connamespace`,
  `name, tgenabled, case when not tgisinternal then pg_get_triggerdef(t.oid) end
    from pg_trigger t join relations on id = tgrelid where tgname !~ '^${ownPrefix}'`,
  `name, ev_enabled, pg_get_ruledef(r.oid) from pg_rewrite r join relations on id = ev_class`,
  `name, inhparent::regclass from pg_inherits join relations on id = inhrelid`,
  `name, seqtypid::regtype, seqstart, seqincrement, seqmax, seqmin, seqcache, seqcycle
    from pg_sequence join relations on id = seqrelid`,
  `p.oid::regprocedure, proacl, proowner::regrole,
    md5(case when prokind = 'a' then '' else pg_get_functiondef(p.oid) end)
    from pg_proc p join spaces n on n.oid = pronamespace`,
  `t.oid::regtype, typtype, typnotnull, typdefault,
    array(select enumlabel from pg_enum where enumtypid = t.oid order by enumsortorder)
    from pg_type t join spaces n on n.oid = typnamespace where typtype in ('d', 'e', 'r')`,
  `row(p.*) from pg_policies p`,
  `extname, extversion from pg_extension`,
  `defaclrole::regrole, defaclnamespace::regnamespace, defaclobjtype, defaclacl from pg_default_acl`,
  `evtname, evtenabled from pg_event_trigger`,
  `'large object', oid from pg_largeobject_metadata`,
  `setrole::regrole, setconfig from pg_db_role_setting
    where setdatabase = (select oid from pg_database where datname = current_database())`,
];

const ofASuperuser = [`loid, pageno, md5(data) from pg_largeobject`];

const ofTheServer = [
  `rolname, rolsuper, rolinherit, rolcreaterole, rolcreatedb, rolcanlogin, rolbypassrls, md5(rolpassword) from pg_authid`,
  `roleid::regrole, member::regrole from pg_auth_members`,
  `datname, datdba::regrole, datacl from pg_database`,
  `setrole::regrole, setconfig from pg_db_role_setting where setdatabase = 0`,
];

const tablesQuery = `${common} select name, id::text as oid, relkind = 'm' as "isView", relnatts as width,
  array(select quote_ident(attname) from pg_attribute where attrelid = id and attnum > 0
    and not attisdropped and attgenerated = '' order by attnum) as columns,
  array(select attname::text from pg_index join pg_attribute on attrelid = id and attnum = any(indkey)
    where indrelid = id and indisprimary) as key,
  array(select json_build_array('TRIGGER ' || quote_ident(tgname), tgenabled) from pg_trigger
      where tgrelid = id and not tgisinternal and tgenabled <> 'D' and tgname !~ '^${ownPrefix}'
    union all select json_build_array('RULE ' || quote_ident(rulename), ev_enabled) from pg_rewrite
      where ev_class = id and ev_type <> '1' and ev_enabled <> 'D') as reactions
  from relations where relkind = 'r' or relkind = 'm' and relispopulated order by id`;

const keysQuery = `${common} select distinct a.below::text as source, b.below::text as target
  from pg_constraint join family a on a.above = conrelid join family b on b.above = confrelid
  where contype = 'f'`;

const sequencesQuery = `${common} select name, seqcache > 1 as "isCached"
  from pg_sequence join relations on id = seqrelid order by name`;

/** With `hasServer`, roles and databases count as schema: the server is the copy's alone. */
export async function readCatalog(
  client: Client,
  { isSuperuser, hasServer }: { isSuperuser: boolean; hasServer: boolean },
): Promise<DataCatalog> {
  const parts = [schemaParts, isSuperuser ? ofASuperuser : [], hasServer ? ofTheServer : []].flat();
  const lines = parts.map((part) => `select row(part.*)::text as line from (select ${part}) part`);
  const ask = async <Row extends object>(text: string): Promise<Row[]> =>
    (await client.query<Row>(text)).rows;
  const schema = await ask<{ line: string }>(`${common} ${lines.join(' union all ')}`);
  const found = await ask<Omit<PostgresTable, 'referencedBy'>>(tablesQuery);
  const tables = new Map(found.map((row) => [row.oid, { ...row, referencedBy: [] as string[] }]));
  for (const { source, target } of await ask<{ source: string; target: string }>(keysQuery)) {
    const referencing = tables.get(source);
    if (referencing) tables.get(target)?.referencedBy.push(referencing.name);
  }
  const sequences = await ask<{ name: string; isCached: boolean }>(sequencesQuery);
  return {
    schema: schema.map(({ line }) => line).sort(),
    tables: new Map(Array.from(tables.values(), (table) => [table.name, table])),
    sequences: new Map(sequences.map(({ name, isCached }) => [name, isCached])),
  };
}
