// A project with a table of notes, and a server that keeps a connection to it.
import { freePort } from '../support/machine.js';

/** `sql` runs a statement on a connection of its own, and `see` logs which notes there are. */
export async function notesApp({ reset, stateless = true, ...entry }) {
  const url = `postgres://ann:open-sesame@localhost:${await freePort()}/notes`;
  const config = {
    secrets: ['HIDDEN'],
    env: { HIDDEN: 'not-for-reports' },
    databases: {
      db: { replaces: url, migrate: 'node migrate.cjs', inputs: ['migrate.cjs'], reset, ...entry },
    },
    assurances: {
      app: {
        needs: ['db'],
        stateless,
        perWorker: true,
        inputs: ['server.cjs'],
        ports: ['PORT'],
        check: { tcp: '127.0.0.1:${PORT}' },
        fix: { start: 'node server.cjs' },
      },
    },
  };
  const files = {
    'notes.cjs': `const { Client } = require('pg');
      exports.connect = async () => { const client = new Client(process.env.DATABASE_URL).on('error', () => {}); await client.connect(); return client; };
      exports.sql = async (text) => { const client = await exports.connect(); return (await client.query(text).finally(() => client.end())).rows; };
      exports.add = (text) => exports.sql("insert into notes (text) values ('" + text + "')");
      exports.see = async (name) => {
        const rows = await exports.sql('select id, text from notes order by id');
        require('fs').appendFileSync(process.env.ASSURE_SEEN, name + ': ' + rows.map(({ id, text }) => id + text).join(' ') + '\\n');
      };
      exports.ask = async (path) => (await fetch('http://127.0.0.1:' + process.env.PORT + path)).text();`,
    'migrate.cjs': `require('./notes.cjs').sql("create table notes (id serial primary key, text text, password text); insert into notes (text) values ('seed')");`,
    'server.cjs': `require('./notes.cjs').connect().then((client) => require('node:http').createServer(async ({ url }, response) => {
        console.log('asked ' + url + ' with ' + process.env.HIDDEN);
        if (url === '/crash') throw new Error('the cause');
        if (url === '/add') await client.query("insert into notes (text, password) values ('served', 'a-real-one')");
        response.end(String((await client.query('select pg_backend_pid() as pid')).rows[0].pid));
      }).listen(process.env.PORT, '127.0.0.1'));`,
  };
  const prepare = (app) => {
    app.write(files);
    app.env.ASSURE_SEEN = app.path('seen.log');
    app.seen = () => {
      const lines = app.lines('seen.log');
      app.remove('seen.log');
      return lines;
    };
    return app;
  };
  return { config, prepare };
}
