// What each release offered: its commands and flags, its config keys, and its manual's configs.
import { describe, expect, test } from 'vitest';
import { listConfig, read } from './support/docs.js';
import { project } from './support/project.js';

const releases = ['0.1.0', '0.2.0', '0.3.0'].map((version) => ({
  version,
  ...JSON.parse(read(`test/stored/release-${version}.json`)),
}));
const schema = JSON.parse(read('dist/schema.json'));

function keysOf(node, path) {
  if (typeof node !== 'object') return [];
  if (node.$ref)
    return keysOf(
      node.$ref
        .split('/')
        .slice(1)
        .reduce((part, key) => part[key], schema),
      path,
    );
  const { properties = {}, additionalProperties, items, anyOf = [], oneOf = [], allOf = [] } = node;
  return [
    ...Object.entries(properties).flatMap(([key, value]) => [
      path + key,
      ...keysOf(value, `${path}${key}.`),
    ]),
    ...[additionalProperties, items, ...anyOf, ...oneOf, ...allOf].flatMap((inner) =>
      keysOf(inner, path),
    ),
  ];
}

const commands = new Set(releases.flatMap(({ commands }) => Object.keys(commands)));

test.for([...commands])('`assure %s` has all its released flags', async (command) => {
  const flags = releases.flatMap(({ commands }) => commands[command]?.split(' ') ?? []);
  const { stdout } = await project().run([command, '--help']);
  expect(stdout.match(/--[a-z-]+[a-z]/g)).toEqual(expect.arrayContaining(flags));
});

describe.for(releases)('release $version', (release) => {
  test('has no key that the schema lacks', () => {
    const keys = keysOf(schema, '');
    expect(release.keys.split(' ').filter((key) => !keys.includes(key))).toEqual([]);
  });

  const earlier = releases.slice(0, releases.indexOf(release)).flatMap(({ configs }) => configs);
  const added = release.configs.filter(({ text }) => !earlier.some((one) => one.text === text));

  test.for(added)('has a $file in $page that loads', async ({ file, text }) => {
    const { code, output } = await listConfig(file, text);
    expect(code, output).toBe(0);
  });
});
