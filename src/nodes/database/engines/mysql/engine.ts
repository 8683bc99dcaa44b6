import type { DatabaseEngine } from '../engine.js';
import { inHomebrew } from '../match-paths.js';
import { noTls, optionsWithout } from '../url.js';
import { probeMysql } from './probe.js';
import { parseMysqlUrl } from './url.js';

const usualSockets = [
  '/var/run/mysqld/mysqld.sock',
  '/run/mysqld/mysqld.sock',
  '/var/lib/mysql/mysql.sock',
  '/tmp/mysql.sock',
];

export const mysql: DatabaseEngine = {
  schemes: /(?:mysql2?|mariadb)(?:\+\w+)?/,
  variable: 'DATABASE_URL',
  servers: {
    mysql: {
      title: 'MySQL',
      programs: ['mysqld'],
      places: () => [
        '/usr/sbin/mysqld',
        '/usr/libexec/mysqld',
        '/usr/local/mysql*/bin/mysqld',
        ...inHomebrew('mysql', 'mysqld'),
      ],
      version: /^(?!.*MariaDB).* Ver (\d+(?:\.\d+)*)/,
      packages: {
        ubuntu: 'mysql-server',
        fedora: 'mysql-server',
        brew: 'mysql',
        conda: 'mysql-server',
      },
    },
    mariadb: {
      title: 'MariaDB',
      programs: ['mariadbd'],
      places: () => [
        '/usr/sbin/mariadbd',
        '/usr/libexec/mariadbd',
        '/usr/local/mysql*/bin/mariadbd',
        ...inHomebrew('mariadb', 'mariadbd'),
      ],
      version: / Ver (\d+(?:\.\d+)*).*MariaDB/,
      packages: {
        debian: 'mariadb-server',
        ubuntu: 'mariadb-server',
        fedora: 'mariadb-server',
        alpine: 'mariadb',
        arch: 'mariadb',
        brew: 'mariadb',
        conda: 'mariadb',
      },
    },
  },
  ownArguments:
    /^-[hPu]|^--(loose.)?(bind.address|port|socket|datadir|user|pid.file|init.file|daemonize|defaults.[\w-]+|skip.grant.tables|skip.networking|mysqlx[\w-]*|admin.address|extra.port|log.error)(=|$)/,
  reachesFiles: true,
  probe: probeMysql,
  parse(url) {
    const { socket, tls, ...parts } = parseMysqlUrl(url);
    if (tls) throw new Error(noTls);
    const isUsual = parts.port === 3306 && /^(localhost|127\.0\.0\.1|::1)$/.test(parts.host);
    return {
      ...parts,
      sockets: [...new Set([socket ?? [], isUsual ? usualSockets : []].flat())],
      options: optionsWithout(parts.options, /^(socket|socketPath|unix_socket)$/),
    };
  },
  socketName: () => 'mysql.sock',
  clientVariables: ({ port, socket, password }) => ({
    MYSQL_HOST: '127.0.0.1',
    MYSQL_TCP_PORT: String(port),
    MYSQL_UNIX_PORT: socket,
    MYSQL_PWD: password,
  }),
  verbs: async () => (await import('./verbs.js')).mysqlVerbs,
};
