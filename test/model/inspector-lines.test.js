import { expect, test } from 'vitest';
import { inspectorFilter } from '../../src/model/inspector-lines.ts';

const lines =
  'Debugger listening on ws://127.0.0.1:9229/2f85618f\n' +
  'For help, see: https://nodejs.org/en/docs/inspector\n';

test.for([
  ['nothing', ''],
  ['cursor codes', '\u001B[1A\u001B[2K'],
  ['dots', '·'.repeat(600)],
])("the inspector's lines are found behind %s, wherever the output is cut", ([, before]) => {
  const output = `Running 1 test\n${before}${lines}1 passed\n`;
  for (let cut = 0; cut <= output.length; cut++) {
    const filter = inspectorFilter();
    expect(filter(output.slice(0, cut)) + filter(output.slice(cut))).toBe(lines);
  }
});
