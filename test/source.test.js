// Rules for the source that ESLint cannot see, since they span files.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { globSync } from 'tinyglobby';
import { expect, test } from 'vitest';
import { repository } from './support/project.js';

const read = (file) => readFileSync(join(repository, file), 'utf8');
const sources = globSync('src/**/*.ts', { cwd: repository });

test('no two types have the same name', () => {
  const declared = /^(?:export )?(?:interface|type|class) (\w+)/gm;
  const types = sources.flatMap((file) =>
    [...read(file).matchAll(declared)].map(([, name]) => ({ name, file })),
  );
  expect(types.length).toBeGreaterThan(100);
  expect(
    types.filter((type) => types.some((other) => other !== type && other.name === type.name)),
  ).toEqual([]);
});

test('app/, cli/ and suite/ name no runner', () => {
  const names = [...read('src/runners/registry.ts').matchAll(/from '\.\/(\w+)\//g)]
    .map(([, folder]) => folder)
    // These are everyday words too.
    .filter((name) => name !== 'command' && name !== 'node');
  expect(names).toContain('cucumber');
  const naming = new RegExp(`\\b(${names.join('|')})|\\.runner [!=]== '`, 'i');
  const neutral = sources.filter((file) => /^src\/(app|cli|suite)\//.test(file));
  // The tags of every runner are selected with this library.
  const textOf = (file) => read(file).replace('@cucumber/tag-expressions', '');
  expect(neutral.filter((file) => naming.test(textOf(file)))).toEqual([]);
});

test('execa starts every process, but in code that runs inside the programs of users', () => {
  const importing = (name) =>
    sources.filter((file) => new RegExp(`^import (?!type )[^;]*'${name}';`, 'm').test(read(file)));
  expect({
    execa: importing('execa'),
    byNode: importing('node:child_process').filter((file) => !file.includes('/observer/')),
  }).toEqual({
    execa: ['src/system/process/spawn.ts'],
    byNode: ['src/system/process/shell-spawn.ts'],
  });
});
