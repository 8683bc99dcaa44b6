import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { save } from './database.js';
import { Refusal, routes } from './routes.js';

async function answer(request) {
  const { pathname, searchParams } = new URL(request.url, 'http://shop');
  const route = routes[`${request.method} ${pathname}`];
  if (!route) throw new Refusal(404, 'no such page');
  const body = JSON.parse((await text(request)) || '{}');
  const result = route({ body, query: searchParams, token: request.headers.authorization });
  if (request.method !== 'GET') save();
  return result;
}

const port = Number(process.env.SHOP_PORT);

createServer(async (request, response) => {
  const [status, body] = await answer(request).then(
    (result) => [200, result],
    (error) => [error.status ?? 500, { error: error.message }],
  );
  console.log(request.method, request.url, status);
  response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
}).listen(port, '127.0.0.1', () => console.log(`The shop is open on port ${port}`));
