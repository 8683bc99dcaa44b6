import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import pg from 'pg';

const db = new pg.Pool({ connectionString: process.env.DATABASE_URL });

createServer(async (request, response) => {
  if (request.method === 'DELETE') await db.query('delete from notes');
  if (request.method === 'POST')
    await db.query('insert into notes (text) values ($1)', [await text(request)]);
  const { rows } = await db.query('select text from notes order by id');
  response.end(JSON.stringify(rows.map((row) => row.text)));
}).listen(Number(process.env.PORT), 'localhost');
