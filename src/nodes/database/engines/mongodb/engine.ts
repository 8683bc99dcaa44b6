import { homedir } from 'node:os';
import { join } from 'node:path';
import type { DatabaseEngine } from '../engine.js';
import { inHomebrew } from '../match-paths.js';
import { noTls, parseUrl } from '../url.js';
import { probeMongodb } from './probe.js';

const socketName = (port: number): string => `mongodb-${port}.sock`;

export const mongodb: DatabaseEngine = {
  schemes: /mongodb(?:\+srv)?/,
  servers: {
    mongodb: {
      title: 'MongoDB',
      programs: ['mongod'],
      places: ({ MONGOMS_SYSTEM_BINARY, MONGOMS_DOWNLOAD_DIR }, packageFolders) => [
        ...inHomebrew('mongodb-community', 'mongod'),
        // The rest are where mongodb-memory-server keeps what it has downloaded.
        ...(MONGOMS_SYSTEM_BINARY ? [MONGOMS_SYSTEM_BINARY] : []),
        ...[
          ...(MONGOMS_DOWNLOAD_DIR ? [MONGOMS_DOWNLOAD_DIR] : []),
          ...packageFolders.map((folder) => join(folder, '.cache/mongodb-memory-server')),
          join(homedir(), '.cache/mongodb-binaries'),
        ].map((folder) => join(folder, 'mongod-*')),
      ],
      version: /db version v(\d+(?:\.\d+)*)/,
      packages: {
        brew: 'mongodb/brew/mongodb-community',
        npm: 'mongodb-memory-server',
        conda: 'mongodb',
      },
    },
  },
  ownArguments:
    /^(-f|--(config|bind_ip(_all)?|port|dbpath|unixSocketPrefix|nounixsocket|(no)?auth|keyFile|transitionToAuth|replSet|fork|logpath|syslog|quiet))(=|$)/,
  reachesFiles: false,
  probe: probeMongodb,
  parse(url) {
    const parts = parseUrl(url, 27_017);
    if (parts.scheme !== 'mongodb')
      throw new Error('a +srv URL is for a cluster, and has no one address to stand for');
    if (/(^|&)(tls|ssl)=true/i.test(parts.options)) throw new Error(noTls);
    if (parts.user && !parts.password) throw new Error('it has a user, but no password');
    const isLocal = /^(localhost|127\.0\.0\.1|::1)$/.test(parts.host);
    return { ...parts, sockets: isLocal ? [`/tmp/${socketName(parts.port)}`] : [] };
  },
  socketName,
  clientVariables: () => ({}),
  verbs: async () => (await import('./verbs.js')).mongodbVerbs,
};
