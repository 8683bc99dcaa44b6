import type { DatabaseEngine } from '../engine.js';
import { probePostgres } from './probe.js';

export const postgres: DatabaseEngine = {
  schemes: /postgres(?:ql)?(?:\+\w+)?/,
  probe: probePostgres,
  // It loads the `pg` package, which a project with no database never needs.
  open: async (url, options) => new (await import('./server.js')).PostgresServer(url, options),
};
