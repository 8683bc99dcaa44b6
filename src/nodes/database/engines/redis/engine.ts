import { probeRedis } from '../../../../actions/probes/redis.js';
import type { DatabaseEngine } from '../engine.js';
import { inHomebrew } from '../match-paths.js';
import { noTls, parseUrl } from '../url.js';

export const redis: DatabaseEngine = {
  schemes: /(?:redis|valkey)s?|(?:redis\+)?unix/,
  servers: {
    redis: {
      title: 'Redis',
      programs: ['redis-server'],
      places: () => inHomebrew('redis', 'redis-server'),
      version: /^Redis server v=(\d+(?:\.\d+)*)/,
      packages: {
        debian: 'redis-server',
        ubuntu: 'redis-server',
        fedora: 'redis',
        alpine: 'redis',
        brew: 'redis',
        conda: 'redis-server',
      },
    },
    valkey: {
      title: 'Valkey',
      programs: ['valkey-server'],
      places: () => inHomebrew('valkey', 'valkey-server'),
      version: /^(?:Valkey s|S)erver v=(\d+(?:\.\d+)*)/,
      packages: {
        ubuntu: 'valkey-server',
        fedora: 'valkey',
        alpine: 'valkey',
        arch: 'valkey',
        brew: 'valkey',
        conda: 'valkey-server',
      },
    },
  },
  ownArguments:
    /^--(bind|port|unixsocket|dir|dbfilename|daemonize|logfile|requirepass|include|enable-[\w-]+)\b(?!-)/i,
  reachesFiles: false,
  probe: (url, context) => probeRedis({ kind: 'redis', url }, context),
  parse(url) {
    if (/^[^:]*unix:/.test(url.trim()))
      throw new Error('write the host and port in place of a socket');
    const parts = parseUrl(url, 6379);
    if (/^(rediss|valkeys)$/.test(parts.scheme)) throw new Error(noTls);
    if (!/^\d*$/.test(parts.database))
      throw new Error("Redis's databases have numbers, and no names");
    const password = parts.password || (new URLSearchParams(parts.options).get('password') ?? '');
    return { ...parts, password, sockets: [] };
  },
  socketName: () => 'redis.sock',
  clientVariables: ({ password }) => ({ ...(password && { REDISCLI_AUTH: password }) }),
  verbs: async () => (await import('./verbs.js')).redisVerbs,
};
