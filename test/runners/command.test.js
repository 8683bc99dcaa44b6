// test/peers has the wrappers that need an install.
import { expect, test } from 'vitest';
import { runnerProject } from './dialects.js';

const mocha = 'node node_modules/mocha/bin/mocha.js';

test.concurrent(
  'a runner is steered behind a script, and one that a test starts is left alone',
  async () => {
    const a = `it('adds', () => { require('node:child_process').execSync('${mocha} --no-config inner.js'); });
    it('wipes @destructive', () => note('wipes'));`;
    const command = `echo before >> steps.log && NODE_OPTIONS=--no-warnings ${mocha} && echo after >> steps.log`;
    const app = runnerProject('mocha', { a }, { suite: { command } });
    app.write({
      'inner.js': `it('inner @destructive', () => require('fs').writeFileSync('ran.log', 'inner'));`,
    });
    const { code, ran, statuses } = await app.test(['--tags', 'not @destructive']);
    expect({ code, ran, statuses, steps: app.lines('steps.log') }).toEqual({
      code: 0,
      ran: ['inner'],
      statuses: { adds: 'passed' },
      steps: ['before', 'after'],
    });
  },
);

test.concurrent('a command whose runner never reports in fails', async () => {
  const app = runnerProject('mocha', {}, { suite: { command: 'echo replayed' } });
  expect(await app.run(['test'])).toMatchObject({
    code: 1,
    output: expect.stringContaining('Mocha never reported in'),
  });
});
