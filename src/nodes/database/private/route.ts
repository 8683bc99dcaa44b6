import type { Variables } from '../../../model/definitions.js';
import type { DatabaseEngine, PrivateServer } from '../engines/engine.js';

/**
 * Where the replaced address leads. If its URL has no password, Node's clients are led to the socket, which only
 * this user can open, and other programs are handed the password that the port asks for.
 */
export function routeTo(
  server: PrivateServer,
  engine: DatabaseEngine,
): { host: string; port: number; path?: string; password?: string; variables?: Variables } {
  const { port, password, socket, replaced } = server;
  if (password === replaced.password) return { host: '127.0.0.1', port };
  const variables = Object.entries(engine.clientVariables(server)).filter(
    ([, value]) => value === password,
  );
  return {
    host: '127.0.0.1',
    port,
    path: socket,
    password,
    variables: Object.fromEntries(variables),
  };
}
