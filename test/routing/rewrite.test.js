import { expect, test } from 'vitest';
import { restoreVariables, rewriteVariables } from '../../src/system/routing/rewrite.ts';

const routes = new Map([
  ['localhost:3000', { port: 20_001 }],
  ['db:6379', { port: 20_002, host: '127.0.0.1', password: 'p/w' }],
]);
const postgres = new Map([
  ['localhost:5432', { port: 20_003, host: '127.0.0.1', variables: { PGPASSWORD: 'made-up' } }],
]);
const sockets = { '/run/postgresql/.s.PGSQL.5432': 'localhost:5432' };

function rewritten(env, table = routes) {
  const all = rewriteVariables(env, table, sockets);
  const undone = { ...all };
  restoreVariables(undone);
  expect(undone).toEqual(env);
  delete all.ASSURE_REWRITTEN;
  return all;
}

test.for([
  ['http://localhost:3000/a?b=1', 'http://localhost:20001/a?b=1'],
  ['[::1]:3000,127.0.0.1:3000', '[::1]:20001,127.0.0.1:20001'],
  ['redis://db/0', 'redis://:p%2Fw@127.0.0.1:20002/0'],
  ['redis://ann:own@db:6379', 'redis://ann:own@127.0.0.1:20002'],
  ['host=db port=6379 user=ann', 'host=127.0.0.1 port=20002 user=ann'],
  ['Server=localhost;Port=3000', 'Server=localhost;Port=20001'],
])('%s becomes %s', ([value, expected]) => {
  expect(rewritten({ URL: value })).toEqual({ URL: expected });
});

test.for([
  'http://localhost:30000',
  'http://notlocalhost:3000',
  'http://example.test:3000',
  'amqp://localhost:3000@example.test',
  'host=example.test port=3000',
  '3000',
])('%s stays', (value) => {
  expect(rewritten({ VALUE: value })).toEqual({ VALUE: value });
});

test.for([
  [{ PORT: '3000', HOSTNAME: 'laptop' }, { PORT: '20001' }],
  [
    { CACHE_HOST: 'db', CACHE_PORT: '6379' },
    { CACHE_HOST: '127.0.0.1', CACHE_PORT: '20002' },
  ],
  [{ API_HOST: 'example.test', API_PORT: '3000' }, {}],
  [{ MAX_REPORT: '3000' }, {}],
])('an address in parts: %j', ([env, changed]) => {
  expect(rewritten(env)).toEqual({ ...env, ...changed });
});

test.for([
  [{}, { PGHOST: '127.0.0.1', PGPORT: '20003', PGPASSWORD: 'made-up' }],
  [
    { PGHOST: '/run/postgresql', PGPASSWORD: 'own' },
    { PGHOST: '127.0.0.1', PGPORT: '20003', PGPASSWORD: 'made-up' },
  ],
  [{ PGHOST: 'example.test', PGPASSWORD: 'own' }, {}],
])("PostgreSQL's own clients: %j", ([env, changed]) => {
  expect(rewritten(env, postgres)).toEqual({ ...env, ...changed });
});
