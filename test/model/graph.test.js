import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Graph } from '../../src/model/graph.ts';

const node = (name, needs) => ({ kind: 'assurance', name, needs, place: { file: name } });

test('each node follows what it needs, ties go by name, and the order given has no say', () => {
  const graphs = fc
    .tuple(fc.shuffledSubarray([...'abcdefghij']), fc.array(fc.tuple(fc.nat(9), fc.nat(9))))
    .map(([names, edges]) =>
      names.map((name, to) =>
        node(
          name,
          edges.filter(([a, b]) => b === to && a < b).map(([a]) => names[a]),
        ),
      ),
    );
  fc.assert(
    fc.property(graphs, (nodes) => {
      const done = [];
      for (const { name } of new Graph(nodes.toReversed()).nodes) {
        const ready = nodes.filter(
          (n) => !done.includes(n.name) && n.needs.every((need) => done.includes(need)),
        );
        expect(name).toBe(ready.map((n) => n.name).sort()[0]);
        done.push(name);
      }
      expect(done).toHaveLength(nodes.length);
    }),
    { seed: 1 },
  );
});

test('a cycle is shown whole, without what only leads to it', () => {
  const nodes = [node('a', ['b']), node('b', ['c']), node('c', ['d']), node('d', ['b'])];
  expect(() => new Graph(nodes)).toThrow(/cycle: b → c → d → b\n/);
});
