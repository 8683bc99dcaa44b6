import { describe, expect, test } from 'vitest';
import { bin, project } from '../support/project.js';

const assure = `node "${bin}"`;
const scripts = {
  test: assure,
  gate: `${assure} gate`,
  handed: `${assure} --env=$npm_config_env`,
  prepack: 'npm test',
};

async function npm(...args) {
  const app = project({
    'package.json': { name: 'shop', version: '1.0.0', scripts },
    '.assurerc.json': {
      environments: { staging: {} },
      assurances: { seed: { check: 'test -f seeded', fix: 'touch seeded' } },
    },
  });
  // As from a person's shell, though npm may have started these tests.
  const PATH = app.env.PATH.replace(/[^:]*node-gyp-bin:/g, '');
  const { code, output } = await app.spawn('npm', args, { env: { PATH } }).done;
  return { code, output, fixerRan: app.exists('seeded') };
}

describe.concurrent('a flag that npm keeps', () => {
  test.for([
    ['test --env=staging', 'npm test -- --env=staging'],
    ['run gate --no-fix --bail', 'npm run gate -- --no-fix --bail'],
    ['test --dry-run', 'npm test -- --dry-run'],
  ])('`npm %s` is refused', async ([line, advice]) => {
    expect(await npm(...line.split(' '))).toEqual({
      code: 2,
      output: expect.stringContaining(`Write: ${advice}\n`),
      fixerRan: false,
    });
  });

  test.for(['test -- --env=staging', 'run handed --env=staging', 'pack --dry-run'])(
    '`npm %s` runs',
    async (line) => {
      expect(await npm(...line.split(' '))).toMatchObject({ code: 0, fixerRan: true });
    },
  );
});
