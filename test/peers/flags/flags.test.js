// Every flag in a runner's --help is in a row that compares it with and without assure, or has a reason not to be.
import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { compare, tables } from '../../runners/command-lines.js';
import { dialects } from '../../runners/dialects.js';
import { packagePath } from '../../support/project.js';
import * as jest from './jest.js';
import * as mocha from './mocha.js';
import * as node from './node.js';
import * as playwright from './playwright.js';
import * as vitest from './vitest.js';

/** For each flag that the help lists, all its names. */
function flagsInHelp(runner, { helpArgs = [], helpOnly = /./ }) {
  const { bin } = dialects[runner];
  const command = bin ? packagePath(bin.split(' ')[0]) : [];
  const args = [command, bin?.split(' ').slice(1) ?? [], '--help', helpArgs].flat();
  const help = execFileSync(process.execPath, args, { encoding: 'utf8' });
  const lists = help.match(/^ {1,6}(--?[a-z][\w.-]*,\s+)*--?[a-z][\w.-]*/gim);
  return lists.filter((list) => helpOnly.test(list)).map((list) => list.trim().split(/,\s+/));
}

/** `--no-file-parallelism` is `--fileParallelism`. */
const plain = (flag) =>
  flag
    .replace(/^--no-|=.*/g, '')
    .replace(/(?<!^)-|^--/g, '')
    .toLowerCase();

describe.concurrent.for(Object.entries({ jest, mocha, node, playwright, vitest }))(
  '%s',
  ([runner, table]) => {
    const { rows, leftOut } = table;

    test('has no flag that is neither compared nor left out for a reason', () => {
      const words = [...tables[runner], ...rows].flatMap(({ args }) => args.split(' '));
      const compared = words.filter((word) => word.startsWith('-')).map(plain);
      const excused = Object.values(leftOut).flatMap((flags) => flags.split(/\s+/));
      // A name that ends in a dot stands for its whole family.
      const isKnown = (flag) =>
        compared.includes(plain(flag)) ||
        excused.some((one) => (one.endsWith('.') ? `${flag}.`.startsWith(one) : one === flag));
      const flags = flagsInHelp(runner, table);
      expect(flags.length).toBeGreaterThan(10);
      expect(flags.filter((names) => !names.some(isKnown))).toEqual([]);
    });

    const here = rows.filter(({ since = 0 }) => since <= parseInt(process.versions.node));
    test.for(here)('does as on its own with $args', (row) => compare(runner, row));
  },
);
