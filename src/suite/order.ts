import { Failure } from '../model/failure.js';
import type { TestGroup } from '../model/tests.js';
import { compareText } from '../model/words.js';
import { digest } from '../system/files/digest.js';
import type { Estimate } from './estimate.js';

/** `reverse` comes only from a runner's own configuration. */
export type Order = { kind: 'duration' | 'defined' | 'reverse' } | { kind: 'random'; seed: string };

export function parseOrder(text: string): Order {
  if (text === 'duration' || text === 'defined' || text === 'reverse') return { kind: text };
  const match = /^random(?::(.+))?$/.exec(text);
  if (match) return { kind: 'random', seed: match[1] ?? String(Math.floor(Math.random() * 1e6)) };
  throw new Failure(
    'usage',
    `The order must be duration, defined or random[:SEED], not "${text}".`,
  );
}

/** Groups in the order to start them. */
export function ordered(groups: TestGroup[], order: Order, estimate: Estimate): TestGroup[] {
  const ranked = groups.map((group) => {
    const tests = group.flat();
    return {
      group,
      length: order.kind === 'duration' ? estimate(tests) : 0,
      shuffled: order.kind === 'random' ? digest(`${order.seed} ${tests[0]?.key}`) : '',
    };
  });
  if (order.kind === 'reverse') ranked.reverse();
  return ranked
    .sort((a, b) => b.length - a.length || compareText(a.shuffled, b.shuffled))
    .map(({ group }) => group);
}
