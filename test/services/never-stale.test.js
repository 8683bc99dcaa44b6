// After any edits, installs, builds and runs, the warm server answers as one that is started afresh.
import { execFileSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { site, suiteOf } from './site.js';

/** All that the app is made of. It reads each once, the page only when it is first asked. */
const answer = `const fs = require('node:fs');
const early = [
  require('./src/a.json'), require('./dist/b.json'), require('./test/mock.json'), require('dep'), require('linked'),
  fs.existsSync('local.json') && fs.readFileSync('local.json', 'utf8'), fs.readdirSync('plugins'),
  process.env.FROM_FILE, process.env.FEATURE,
];
let page;
module.exports = () => JSON.stringify([early, (page ??= fs.readFileSync('dist/page.txt', 'utf8'))]);`;

const server = `const answer = require('./answer.cjs');
require('node:http').createServer((request, response) => response.end(request.url === '/' ? '' : answer()))
  .listen(process.env.PORT, '127.0.0.1');`;

const visit = `fetch('http://127.0.0.1:' + process.env.PORT + '/all').then((response) => response.text())
  .then((text) => require('node:fs').writeFileSync('seen.json', text));`;

const steps = {
  edit: (value) => ({ 'src/a.json': value }),
  build: (value) => ({ 'dist/b.json': value }),
  page: (value) => ({ 'dist/page.txt': value }),
  mock: (value) => ({ 'test/mock.json': value }),
  install: (value) => ({
    'node_modules/dep/index.js': `module.exports = ${value}`,
    'node_modules/.package-lock.json': value,
  }),
  link: (value) => ({ '../linked/index.js': `module.exports = ${value}` }),
  local: (value) => ({ 'local.json': value }),
  plugin: (value) => ({ [`plugins/${value}`]: '' }),
  envFile: (value) => ({ '.env': `FROM_FILE=${value}` }),
  variable: () => ({}),
};

test('a run has the verdict of one on a fresh server, and restarts only for a change', async () => {
  const app = site(
    {
      api: { fix: { start: 'exec node --env-file=.env server.cjs' } },
      suites: suiteOf('node visit.cjs'),
    },
    {
      '.gitignore': 'node_modules\ndist\nlocal.json\nplugins\n.env\n',
      'answer.cjs': answer,
      'server.cjs': server,
      'visit.cjs': visit,
      ...Object.assign({}, ...Object.values(steps).map((step) => step('0'))),
    },
  );
  symlinkSync(app.path('../linked'), app.path('node_modules/linked'));
  const step = fc.tuple(fc.constantFrom(...Object.keys(steps)), fc.constantFrom('0', '1', '2'));
  const rounds = fc.sample(fc.array(step, { maxLength: 2 }), {
    seed: Number(process.env.SEED ?? 3),
    numRuns: Number(process.env.ROUNDS ?? 14),
  });
  const env = {};
  let last;
  for (const round of rounds) {
    for (const [name, value] of round) {
      app.write(steps[name](value));
      if (name === 'variable') env.FEATURE = value;
    }
    const { status } = await app.api(['test'], { env });
    const fresh = execFileSync(
      process.execPath,
      ['--env-file=.env', '-p', "require('./answer.cjs')()"],
      {
        cwd: app.root,
        env: { ...app.env, ...env },
        encoding: 'utf8',
      },
    ).trim();
    expect({ round, status, seen: app.read('seen.json') }).toEqual({
      round,
      status: fresh === last ? 'held' : 'fixed',
      seen: fresh,
    });
    last = fresh;
  }
});
