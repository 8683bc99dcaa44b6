// What release 0.1.0 offered: its commands and flags, its config keys, and its manual's configs.
import { describe, expect, test } from 'vitest';
import { listConfig, read } from './support/docs.js';
import { project } from './support/project.js';

const released = JSON.parse(read('test/stored/release-0.1.0.json'));

test.for(Object.entries(released.commands))(
  '`assure %s` has all its flags',
  async ([command, flags]) => {
    const { stdout } = await project().run([command, '--help']);
    expect(stdout.match(/--[a-z-]+[a-z]/g)).toEqual(expect.arrayContaining(flags.split(' ')));
  },
);

test('the schema has all its keys', () => {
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
    const {
      properties = {},
      additionalProperties,
      items,
      anyOf = [],
      oneOf = [],
      allOf = [],
    } = node;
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
  const keys = keysOf(schema, '');
  expect(released.keys.split(' ').filter((key) => !keys.includes(key))).toEqual([]);
});

describe('a config of its manual', () => {
  test.for(released.configs)('$file in $page loads', async ({ file, text }) => {
    const { code, output } = await listConfig(file, text);
    expect(code, output).toBe(0);
  });
});
