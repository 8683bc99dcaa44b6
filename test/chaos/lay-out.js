import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { repository } from '../support/project.js';

const source = 'src/code.js';
const userFile = (name) => fs.readFileSync(new URL(`user/${name}`, import.meta.url));

/** Writes a round's project, and the world that its code acts on. Returns the folders. */
export function layOut(round, product, postgres) {
  const home = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'assure-chaos-')));
  const names = ['project', 'world', 'store', 'scratch'];
  const folders = Object.fromEntries(names.map((name) => [name, join(home, name)]));
  const { project, world } = folders;
  const more = ['.assure', 'node_modules/@cucumber'].map((name) => join(project, name));
  for (const folder of [...Object.values(folders), ...more])
    fs.mkdirSync(folder, { recursive: true });
  const cucumber = 'node_modules/@cucumber/cucumber';
  fs.symlinkSync(join(repository, cucumber), join(project, cucumber));
  fs.symlinkSync(product, join(project, 'node_modules/assure-preflight'));
  for (const name of ['ioredis', 'bullmq', 'vitest']) {
    fs.symlinkSync(join(repository, 'node_modules', name), join(project, 'node_modules', name));
  }
  for (const [file, content] of Object.entries(projectFiles(round, postgres))) {
    fs.mkdirSync(dirname(join(project, file)), { recursive: true });
    fs.writeFileSync(join(project, file), content);
  }
  const commit = 'git -c user.name=chaos -c user.email=chaos@example.com commit -qm project';
  execFileSync('sh', ['-c', `git init -q && git add -A && ${commit}`], { cwd: project });
  for (const fact of ['records', ...factsOf(round)]) fs.writeFileSync(join(world, fact), '');
  return { home, ...folders, state: join(project, '.assure') };
}

/** Raises the version in the project's one source file, in place and keeping its size. */
export function editSource({ project }) {
  fs.writeFileSync(join(project, source), `// ${versionOf({ project }) + 1}\n`, { flag: 'r+' });
}

export function versionOf({ project }) {
  return Number(fs.readFileSync(join(project, source), 'utf8').slice(3));
}

function factsOf({ nodes, pool, suite, ignoresTerm, task, database }) {
  const facts = [...nodes, ...(pool?.members ?? []), ...suite.tests].flatMap((thing) =>
    ['met', 'incurable', 'disruptive', 'fails', 'flaky']
      .filter((fact) => thing[fact])
      .map((fact) => `${fact}.${thing.name ?? thing.id}`),
  );
  const api = nodes.find(({ form }) => form === 'service');
  const flags = {
    'ignores-term': ignoresTerm,
    'has.build': task,
    'has.db': database,
    'has.api': api,
    'has.copies': api?.perWorker,
  };
  return [...facts, ...Object.keys(flags).filter((flag) => flags[flag])];
}

function projectFiles({ nodes, pool, suite, task, database }, postgres) {
  const files = {
    ...Object.fromEntries(
      ['act.sh', 'act.cjs', 'perform.cjs'].map((name) => [name, userFile(name)]),
    ),
    '.gitignore': 'node_modules\ndist\nresults\n',
    [source]: '// 1\n',
  };
  const config = { locks: { expiry: '3s', wait: '45s' }, assurances: {} };
  const commands = (name) => ({ check: `sh act.sh check ${name}`, fix: `sh act.sh fix ${name}` });
  for (const { name, form, needs, disruptive, perWorker } of nodes) {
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
    } else if (form === 'feature') {
      files[`features/assure_${name}.feature`] = `@assure ${needs.map((need) => `@needs:${need}`)}
Feature: ${name}
  Scenario: check
    Given it acts as the check of ${name}
  @fix
  Scenario: fix
    Given it acts as the fix of ${name}
`;
    } else {
      const start = form === 'service' && { fix: { start: `sh act.sh serve ${name}` } };
      config.assurances[name] = { ...commands(name), ...start, needs, disruptive, perWorker };
    }
  }
  if (pool) {
    const members = pool.members.map(({ id }) => ({ id }));
    config.pools = { people: { members, ...(pool.checked && commands('pool')) } };
  }
  if (task)
    config.tasks = { build: { run: 'sh act.sh task build', inputs: ['src'], outputs: ['dist'] } };
  if (database)
    config.databases = {
      db: { url: postgres.url, migrate: 'sh act.sh migrate db', inputs: ['src'] },
    };
  const { runner, tests, workers, retry } = suite;
  if (runner === 'cucumber') {
    config.suites = { main: { runner, workers, retry } };
    files['features/steps.cjs'] = userFile('steps.cjs');
    const [serial, loose] = [tests.filter((t) => t.serial), tests.filter((t) => !t.serial)];
    if (serial.length > 0) files['features/serial.feature'] = `@serial\n${featureOf(serial)}`;
    if (loose.length > 0) files['features/loose.feature'] = featureOf(loose);
  } else if (runner === 'vitest') {
    config.suites = { main: { runner, workers, retry } };
    for (const test of tests) files[`${test.name}.test.mjs`] = vitestFileOf(test);
  } else {
    const command = 'sh act.sh test {files}';
    config.suites = {
      main: { command, files: ['cases/*'], workers, retry, uses: pool && 'people' },
    };
    for (const { name } of tests) files[`cases/${name}`] = name;
  }
  if (task)
    config.suites.main.needs = [
      'build',
      ...Object.keys({ ...config.databases, ...(pool?.checked && config.pools) }),
      ...nodes.map(({ name }) => name),
    ];
  return { ...files, '.assurerc.json': JSON.stringify(config, null, 2) };
}

function tagsOf({ locks, roles, triggers, side }) {
  return [
    ...locks.map((lock) => `@lock:${lock}`),
    ...roles.map((role) => `@uses:${role}=people`),
    ...(triggers ? ['@triggers:ready'] : []),
    ...(side ? ['@on:ready'] : []),
  ].join(' ');
}

function featureOf(tests) {
  const scenarios = tests.map(
    (test) =>
      `  ${tagsOf(test)}\n  Scenario: ${test.name}\n    Given it does ${JSON.stringify(test)}\n`,
  );
  return ['Feature: chaos', ...scenarios].join('\n');
}

function vitestFileOf(test) {
  return `import { persona } from 'assure-preflight/test';
import { test } from 'vitest';
import perform from './perform.cjs';
test('${test.name} ${tagsOf(test)}', () => perform(${JSON.stringify(test)}, { persona }), 700_000);
`;
}
