import { expect, test } from 'vitest';
import { renderGraph } from '../../src/report/graph.ts';

const nodes = [{ name: 'a"]\n<b>\\&', kind: 'task', needs: [] }];

test.each([
  ['text', 'a"] <b>\\& (task)'],
  ['mermaid', '  n0["a#34;#93; #60;b#62;#92;#38;"]'],
  ['dot', '  n0 [label="a\\"] <b>\\\\&amp;", shape=box];'],
])('a name stays a label in %s', (format, line) => {
  expect(renderGraph(nodes, format).split('\n')).toContain(line);
});
