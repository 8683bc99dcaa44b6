// Where assure has the workers, each is a shard: with a sandbox, a localhost and its `together` files.
import { expect, test } from 'vitest';
import { byName, cucumberProject, feature, stepsWith, testsOf } from '../support/cucumber.js';
import { freePort } from '../support/machine.js';
import { project, statuses } from '../support/project.js';
import { switchboard } from '../support/switchboard.js';

/** Serves its own shard's number on a fixed port, and fails unless that is what it gets there. */
const serving = (port) => `async () => {
  const server = process.getBuiltinModule('http').createServer((_, reply) => reply.end(process.env.ASSURE_WORKER));
  await new Promise((done) => server.listen(${port}, done));
  await require('../call.cjs')('listens');
  const answer = await (await fetch('http://localhost:${port}')).text();
  server.close().closeAllConnections();
  if (answer !== process.env.ASSURE_WORKER) throw new Error('It reached shard ' + answer);
}`;

async function withTwoListening(app) {
  const board = await switchboard(app);
  const run = app.json(['test']);
  for (const call of [await board.next(), await board.next()]) call.answer();
  return run;
}

test("Cucumber's workers", async () => {
  const together = [['features/z.feature', 'features/y.feature']];
  const app = cucumberProject({
    '.assurerc.json': {
      suites: { main: { runner: 'cucumber', shards: 2, sandbox: true, together } },
    },
    'cucumber.cjs': `module.exports = { default: { format: ['json:all.json'], worldParameters: { home: __dirname } } };`,
    ...stepsWith(`import { trigger } from 'assure-preflight/cucumber';
      const require = createRequire(import.meta.url);
      Given('it serves', ${serving(await freePort())});
      Given('it triggers', () => trigger('paid'));
      Given('it is at home', function () {
        assert.equal(this.parameters.home, process.cwd());
        assert.equal(import.meta.dirname, process.cwd() + '/features');
      });
      Given('it says where', () => assert.fail(process.cwd()));`),
    'features/a.feature': feature({
      '@triggers:paid base': ['it serves', 'it is at home', 'paid is made', 'it triggers'],
      ...Object.fromEntries([1, 2, 3].map((n) => [`@on:paid side${n}`, 'paid exists'])),
    }),
    'features/y.feature': feature({ second: 'mark exists', where: 'it says where' }),
    'features/z.feature': feature({ first: ['it serves', 'it is at home', 'mark is made'] }),
  });
  const { result, output } = await withTwoListening(app);
  const tests = testsOf(result);
  expect(
    {
      errors: result.suites[0].errors,
      failed: tests.filter(({ status }) => status !== 'passed').map(({ name }) => name),
      where: byName(tests).where.message,
      reported: JSON.parse(app.read('all.json')).flatMap(({ elements }) => elements).length,
      left: ['mark', 'paid', 'ran.log'].filter(app.exists),
    },
    output,
  ).toEqual({
    errors: [],
    failed: ['where'],
    where: expect.stringContaining(app.root),
    reported: 7,
    left: [],
  });
});

test("a command's workers", async () => {
  const serves = `await (${serving(await freePort())})();`;
  const main = {
    command: 'node run.cjs {junit} {files}',
    files: ['checks/*.cjs'],
    junit: 'report.xml',
    ...{ shards: 2, sandbox: true, together: [['checks/z.cjs', 'checks/b.cjs']] },
  };
  const check = (code) => `const fs = require('fs'); module.exports = async () => { ${code} };`;
  const app = project({
    '.assurerc.json': { suites: { main } },
    'run.cjs': `(async ([report, ...files]) => {
      for (const file of files) await require('./' + file)();
      const cases = files.map((file) => '<testcase name="' + file + '" file="' + __dirname + '/' + file + '"/>');
      require('fs').writeFileSync(report, '<testsuite>' + cases.join('') + '</testsuite>');
    })(process.argv.slice(2));`,
    'checks/a.cjs': check(`fs.writeFileSync('mark', '', { flag: 'wx' }); ${serves}`),
    'checks/b.cjs': check(`fs.readFileSync('mark');`),
    'checks/z.cjs': check(`fs.writeFileSync('mark', '', { flag: 'wx' }); ${serves}`),
  });
  const { code, result, output } = await withTwoListening(app);
  const files = testsOf(result).map(({ file, status }) => ({ name: file, status }));
  expect({ code, files: statuses(files), hasMark: app.exists('mark') }, output).toEqual({
    code: 0,
    files: { 'checks/a.cjs': 'passed', 'checks/b.cjs': 'passed', 'checks/z.cjs': 'passed' },
    hasMark: false,
  });
});
