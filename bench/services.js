import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { assure, inTurn, project, report, time } from './measure.js';

const server = `require('node:http').createServer((_, response) => response.end()).listen(process.env.PORT, '127.0.0.1');`;

/** A warm gate with one service, against the same gate when the service has no inputs. */
async function warmGate(count) {
  const files = Array.from({ length: count }, (_, n) => [`src/${n % 200}/${n}.js`, `// ${n}`]);
  const api = {
    ports: ['PORT'],
    check: { tcp: '127.0.0.1:${PORT}' },
    fix: { start: 'node server.js' },
  };
  const root = project({
    ...Object.fromEntries(files),
    'server.js': server,
    '.assurerc.json': {
      assurances: {
        api,
        bare: {
          ...api,
          inputs: [],
          ports: ['BARE'],
          check: { tcp: '127.0.0.1:${BARE}' },
          fix: { start: 'PORT=$BARE node server.js' },
        },
      },
    },
  });
  execFileSync('sh', ['-c', 'git init -q && git add -A'], { cwd: root });
  const env = { ASSURE_STORE_DIR: join(root, '.assure/store') };
  const held = (name) => () => time(`${assure} gate ${name} --no-fix`, root, env);
  try {
    for (const name of ['bare', 'api']) await time(`${assure} gate ${name}`, root, env);
    const figures = await inTurn(7, { 'no inputs': held('bare'), 'the repository': held('api') });
    report(`A warm gate with one service, among ${count} files`, figures, 'no inputs');
  } finally {
    await time(`${assure} stop`, root, env);
  }
}

export async function fresh() {
  for (const count of [5000, 20_000, 80_000]) await warmGate(count);
}

/** The age of Vite's development server when it listens. With `inputs` it is not observed. */
export async function observer() {
  const api = { ports: ['PORT'], check: { log: 'ready' }, fix: { start: 'node serve.mjs' } };
  const root = project({
    'observed.json': { assurances: { api } },
    'plain.json': { assurances: { api: { ...api, inputs: [] } } },
    'index.html': '<script type="module" src="/main.js"></script>',
    'main.js': '',
    'serve.mjs': `import { writeFileSync } from 'node:fs';
      import { createServer } from 'vite';
      await (await createServer({ server: { host: '127.0.0.1', port: +process.env.PORT } })).listen();
      writeFileSync('age.log', String(performance.now()));
      console.log('ready');`,
  });
  const start = (config) => async () => {
    await time(`${assure} --config ${config}.json --stop`, root);
    return Number(readFileSync(join(root, 'age.log'), 'utf8'));
  };
  const figures = await inTurn(31, { plain: start('plain'), observed: start('observed') });
  report("The start of Vite's server", figures, 'plain');
}
