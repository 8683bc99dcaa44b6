import { findProgram } from '../test/support/machine.js';
import { assure, inTurn, peakMegabytes, project, report, time } from './measure.js';

const names = Array.from({ length: 20 }, (_, index) => `check${index}`);
const before = (index) => names.slice(Math.max(0, index - 1), index);
const chain = (make) => Object.fromEntries(names.map((name, index) => [name, make(before(index))]));

async function shellGate(title, command) {
  const root = project({
    '.assurerc.json': { assurances: chain((needs) => ({ check: command, needs })) },
    'package.json': {
      scripts: chain(() => 'wireit'),
      wireit: chain((dependencies) => ({ command, dependencies })),
    },
    Rakefile: names
      .map(
        (name, index) =>
          `task(${name}: %i[${before(index)}]) { sh '/bin/sh', '-c', '${command}' }\n`,
      )
      .join(''),
    'loop.cjs': `const { spawn } = require('node:child_process');
      (async () => {
        for (let n = 0; n < ${names.length}; n++) await new Promise((done) => spawn('${command}', { shell: true }).on('close', done));
      })();`,
  });
  const contenders = {
    'bare loop': () => time('node loop.cjs', root),
    assure: () => time(assure, root),
    ...(findProgram('rake') && { Rake: () => time(`rake ${names.at(-1)}`, root) }),
    wireit: () => time(`npm run ${names.at(-1)}`, root),
  };
  report(`A gate of 20 chained shell checks: ${title}`, await inTurn(21, contenders), 'bare loop');
}

export async function shell() {
  await shellGate('`test -f`, which costs next to nothing', 'test -f package.json');
  await shellGate('10 ms each', 'sleep 0.01');
}

export async function probes() {
  const root = project({
    '.assurerc.json': {
      assurances: chain((needs) => ({ check: { file: 'package.json' }, needs })),
    },
  });
  const figures = await inTurn(41, {
    'node -e 0': () => time('node -e 0', root),
    assure: () => time(assure, root),
  });
  report('A gate of 20 file probes', figures, 'node -e 0');
}

export async function flood() {
  const peak = (check) => () =>
    peakMegabytes(assure, project({ '.assurerc.json': { assurances: { a: { check } } } }));
  const figures = await inTurn(3, {
    silent: peak('true'),
    'prints 1 GB': peak('yes a line of output | head -c 1000000000'),
  });
  report('Memory with a check that floods', figures, 'silent', 'MB');
}
