import { describe, test } from 'vitest';
import { compare, tables } from '../../runners/command-lines.js';
import { runners } from '../../runners/dialects.js';

describe.concurrent.for(runners)('%s does as on its own', (runner) => {
  test.for(tables[runner].slice(1))('with $args', (row) => compare(runner, row));
});
