import { execFileSync } from 'node:child_process';
import { project } from '../support/project.js';

/** Serves the answer that it read as it started. */
export const server = `
const answer = require('./src/answer.cjs');
require('node:fs').appendFileSync('pids', process.pid + '\\n');
require('node:http').createServer((request, response) => response.end(answer))
  .listen(process.env.PORT, '127.0.0.1', () => require('node:fs').writeFileSync('port', process.env.PORT));
`;

export const answering = (text) => ({ 'src/answer.cjs': `module.exports = '${text}';` });

export const api = {
  ports: ['PORT'],
  check: { http: 'http://127.0.0.1:${PORT}' },
  fix: { start: 'exec node server.cjs' },
  interval: '20ms',
};

/** A project in git with a server, `api`. `config.api` is added to that assurance. */
export function site({ api: more, ...config } = {}, files = {}) {
  const app = project({
    '.gitignore': 'node_modules\ndist\n',
    'server.cjs': server,
    ...answering('first'),
    '.assurerc.json': {
      ...config,
      assurances: { api: { ...api, ...more }, ...config.assurances },
    },
    ...files,
  });
  execFileSync('sh', ['-c', 'git init -q && git add -A'], { cwd: app.root });
  return Object.assign(app, {
    /** The result of `api` in a run with these arguments. */
    async api(args, options) {
      const { result } = await app.json(args, options);
      return result.assurances.find(({ name }) => name === 'api');
    },
    served: async () => (await fetch(`http://127.0.0.1:${app.read('port')}`)).text(),
  });
}

/** Makes two projects see each other, as two checkouts of one on a machine do. */
export function sameMachine(first, second) {
  second.env.ASSURE_STORE_DIR = first.env.ASSURE_STORE_DIR;
}

/** A suite that is one shell command. */
export const suiteOf = (command) => ({ e2e: { command } });
