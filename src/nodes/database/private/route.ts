import type { Route } from '../../../system/routing/routes.js';
import type { DatabaseEngine, PrivateServer } from '../engines/engine.js';

/**
 * Where the replaced address leads. If its URL has no password, Node's clients are led to the socket, which only
 * this user can open, and other programs are handed the password that the port asks for.
 */
export function routeTo(server: PrivateServer, engine: DatabaseEngine): Route {
  const { port, password, socket, replaced } = server;
  const variablesWith = (wanted: string): Route['variables'] =>
    Object.fromEntries(
      Object.entries(engine.clientVariables(server)).filter(([, value]) => value === wanted),
    );
  return password === replaced.password
    ? { host: '127.0.0.1', port, variables: variablesWith(socket) }
    : { host: '127.0.0.1', port, path: socket, password, variables: variablesWith(password) };
}
