import { execFileSync } from 'node:child_process';
import { delimiter, dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { project } from '../support/project.js';

const tools = join(import.meta.dirname, 'wrappers/node_modules/.bin');

test("a pnpm workspace's packages and commands are each shard's own", async () => {
  const builds = `require('node:test')('has its own build', () => {
    require('node:assert').equal(require('shared/built.js'), process.env.ASSURE_WORKER);
  });`;
  const app = project({
    '.assurerc.json': {
      suites: { api: { runner: 'node', cwd: 'packages/api', command: 'pnpm test', shards: 2 } },
    },
    'package.json': { private: true },
    'pnpm-workspace.yaml': 'packages: [packages/*]',
    'packages/shared/package.json': { name: 'shared', bin: { build: 'build.js' } },
    'packages/shared/build.js': `#!/usr/bin/env node
      require('node:fs').writeFileSync(__dirname + '/built.js', 'module.exports = ' + process.env.ASSURE_WORKER, { flag: 'wx' });`,
    'packages/api/package.json': {
      name: 'api',
      dependencies: { shared: 'workspace:*' },
      scripts: { test: 'build && node --test' },
    },
    'packages/api/a.test.js': builds,
    'packages/api/b.test.js': builds,
  });
  app.remove('node_modules');
  Object.assign(app.env, {
    PATH: tools + delimiter + app.env.PATH,
    TMPDIR: dirname(app.root),
    npm_config_update_notifier: 'false',
  });
  const store = `--store-dir=${join(dirname(app.root), 'pnpm')}`;
  const install = await app.spawn(join(tools, 'pnpm'), ['install', '--offline', store]).done;
  expect(install.code, install.output).toBe(0);
  const tree = () =>
    execFileSync('tar', ['c', '--sort=name', '--mtime=@0', '--exclude=.assure', '.'], {
      cwd: app.root,
    });
  const before = tree();
  for (let run = 0; run < 2; run++) {
    const { code, output } = await app.run(['test']);
    expect(code, output).toBe(0);
    expect(output).toContain('2 passed');
  }
  expect(tree().equals(before)).toBe(true);
});
