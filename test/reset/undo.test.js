import fc from 'fast-check';
import pg from 'pg';
import { describe, expect, test } from 'vitest';
import { PostgresData } from '../../src/nodes/database/engines/postgres/data/access.ts';
import { DataSnapshots } from '../../src/nodes/database/undo/snapshots.ts';
import { hasPostgres, startPostgres } from '../support/postgres.js';
import { onCleanup } from '../support/scope.js';
import { schema, write } from './postgres-schema.js';

const numRuns = Number(process.env.TEST_UNDO_ROUNDS ?? 25);

/** After any writes, at two levels, each undo gives the dump from before them. */
async function checkUndos({ access, write, run, dump }) {
  onCleanup(() => access.disconnect());
  const snapshots = new DataSnapshots(access);
  snapshots.isFrequent = true;
  const writes = fc.array(write, { minLength: 1, maxLength: 5 });
  const [outer, before] = [await snapshots.take(), await dump()];
  let changed = 0;
  const property = fc.asyncProperty(writes, writes, async (first, second) => {
    // Some break a constraint, as a test's writes may.
    for (const one of first) await run(one).catch(() => {});
    const [inner, between] = [await snapshots.take(), await dump()];
    changed += between !== before;
    for (const one of second) await run(one).catch(() => {});
    await snapshots.restore(inner).catch((error) => expect(String(error)).toMatch(/materialized/));
    if (![...first, ...second].some((one) => /^refresh/.test(one)))
      expect(await dump()).toBe(between);
    await snapshots.restore(outer);
    expect(await dump()).toBe(before);
  });
  await fc.assert(property, { seed: 1, numRuns, endOnFailure: true });
  expect(changed).toBeGreaterThan(numRuns / 2);
}

describe.runIf(hasPostgres())('PostgreSQL', () => {
  test.each(['ann:open-sesame', 'owner:plain'])('undoes random writes as %s', async (login) => {
    const server = await startPostgres();
    await server.query("create user owner password 'plain'");
    await server.query('create database app owner owner');
    const connect = async (database = 'app') => {
      const client = new pg.Client(server.urlOf(database, login)).on('error', () => {});
      await client.connect();
      return client;
    };
    const client = await connect();
    await client.query(schema);
    const { rows: relations } = await client.query(`select oid::regclass as name, relkind as kind
      from pg_class where oid >= 16384 and relkind in ('r', 'm', 'S')`);
    const parts = relations.map(({ name, kind }) =>
      kind === 'S'
        ? `select last_value || ' ' || is_called from ${name}`
        : `select string_agg(to_json(each.*)::text, '' order by to_json(each.*)::text) from ${name} each`,
    );
    const dump = async () => JSON.stringify((await client.query(parts.join(' union all '))).rows);
    const using = (database) => async (work) => {
      const own = await connect(database);
      await work(own).finally(() => own.end());
    };
    const access = new PostgresData(using, login.startsWith('ann'));
    await checkUndos({ access, write, run: (sql) => client.query(sql), dump });
  });
});
