import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { repository } from '../support/project.js';

const userFile = (name) => fs.readFileSync(new URL(`user/${name}`, import.meta.url));

/** Writes a round's project, and the world that its code acts on. Returns the folders. */
export function layOut(round, product) {
  const home = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'assure-chaos-')));
  const names = ['project', 'world', 'store', 'scratch'];
  const folders = Object.fromEntries(names.map((name) => [name, join(home, name)]));
  const { project, world } = folders;
  const more = ['.git', '.assure', 'node_modules/@cucumber'].map((name) => join(project, name));
  for (const folder of [...Object.values(folders), ...more])
    fs.mkdirSync(folder, { recursive: true });
  const cucumber = 'node_modules/@cucumber/cucumber';
  fs.symlinkSync(join(repository, cucumber), join(project, cucumber));
  fs.symlinkSync(product, join(project, 'node_modules/assure-preflight'));
  for (const name of ['ioredis', 'bullmq']) {
    fs.symlinkSync(join(repository, 'node_modules', name), join(project, 'node_modules', name));
  }
  for (const [file, content] of Object.entries(projectFiles(round))) {
    fs.mkdirSync(dirname(join(project, file)), { recursive: true });
    fs.writeFileSync(join(project, file), content);
  }
  for (const fact of ['records', ...factsOf(round)]) fs.writeFileSync(join(world, fact), '');
  return { home, ...folders, state: join(project, '.assure') };
}

function factsOf({ nodes, pool, suite, ignoresTerm }) {
  const facts = [...nodes, ...(pool?.members ?? []), ...suite.tests].flatMap((thing) =>
    ['met', 'incurable', 'disruptive', 'fails', 'flaky']
      .filter((fact) => thing[fact])
      .map((fact) => `${fact}.${thing.name ?? thing.id}`),
  );
  return ignoresTerm ? [...facts, 'ignores-term'] : facts;
}

function projectFiles({ nodes, pool, suite }) {
  const files = { 'act.sh': userFile('act.sh'), 'act.cjs': userFile('act.cjs') };
  const config = { locks: { expiry: '3s', wait: '45s' }, assurances: {} };
  const commands = (name) => ({ check: `sh act.sh check ${name}`, fix: `sh act.sh fix ${name}` });
  for (const { name, form, needs, disruptive } of nodes) {
    if (form === 'script') {
      const header = needs.length > 0 ? `# needs: ${needs}\n` : '';
      files[`assure/assure_${name}.sh`] = `#!/bin/sh\n${header}exec ${commands(name).check}\n`;
      files[`assure/fix_${name}.sh`] = `#!/bin/sh\nexec ${commands(name).fix}\n`;
    } else if (form === 'module') {
      files[`assure/assure_${name}.cjs`] = `const act = require('../act.cjs');
module.exports = {
  ...${JSON.stringify({ needs, disruptive })},
  check: () => act('check', '${name}'),
  fix: () => act('fix', '${name}'),
};`;
    } else {
      const start = form === 'service' && { fix: { start: `sh act.sh serve ${name}` } };
      config.assurances[name] = { ...commands(name), ...start, needs, disruptive };
    }
  }
  if (pool) {
    const members = pool.members.map(({ id }) => ({ id }));
    config.pools = { people: { members, ...(pool.checked && commands('pool')) } };
  }
  const { runner, tests, workers, retry } = suite;
  if (runner === 'cucumber') {
    config.suites = { main: { runner, workers, retry } };
    files['features/steps.cjs'] = userFile('steps.cjs');
    const [serial, loose] = [tests.filter((t) => t.serial), tests.filter((t) => !t.serial)];
    if (serial.length > 0) files['features/serial.feature'] = `@serial\n${featureOf(serial)}`;
    if (loose.length > 0) files['features/loose.feature'] = featureOf(loose);
  } else {
    const command = 'sh act.sh test {files}';
    config.suites = {
      main: { command, files: ['cases/*'], workers, retry, uses: pool && 'people' },
    };
    for (const { name } of tests) files[`cases/${name}`] = name;
  }
  return { ...files, '.assurerc.json': JSON.stringify(config, null, 2) };
}

function featureOf(tests) {
  const scenarios = tests.map(({ name, locks, roles, triggers, side }) => {
    const tags = [
      ...locks.map((lock) => `@lock:${lock}`),
      ...roles.map((role) => `@uses:${role}=people`),
      ...(triggers ? ['@triggers:ready'] : []),
      ...(side ? ['@on:ready'] : []),
    ];
    const step = `Given it does ${JSON.stringify({ name, locks, roles, triggers })}`;
    return `  ${tags.join(' ')}\n  Scenario: ${name}\n    ${step}\n`;
  });
  return ['Feature: chaos', ...scenarios].join('\n');
}
