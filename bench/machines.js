import { randomUUID } from 'node:crypto';
import { startRedis } from '../test/support/redis.js';
import { assure, inTurn, report, suite, time, timeSuite } from './measure.js';

/** Processes stand for machines. The time is that of the last to finish. */
export async function queue() {
  const redis = await startRedis();
  const made = suite('skewed');
  await time(
    `${assure} test --workers 8 --results results && ${assure} merge results --timings timings.json`,
    made.root,
  );
  try {
    for (const machines of [1, 2, 4]) {
      const test = `${assure} test --workers 2`;
      const onEach = (flags, env) =>
        timeSuite(
          Array.from(
            { length: machines },
            (_, index) => `${test} ${flags(`${index + 1}/${machines}`)}`,
          ),
          made,
          env,
        );
      const figures = await inTurn(3, {
        'shards, no timings': () => onEach((shard) => `--shard ${shard}`),
        'shards, with timings': () => onEach((shard) => `--shard ${shard} --timings timings.json`),
        queue: (id = randomUUID()) =>
          onEach(() => `--queue --run-id ${id}`, { ASSURE_REDIS_URL: redis.url }),
      });
      const bound = Math.max(made.totalMs / (2 * machines), made.longestMs);
      report(
        `skewed, seed 1, ${machines} × 2 workers`,
        { ...figures, 'the bound': bound },
        'the bound',
      );
    }
  } finally {
    await redis.close();
  }
}
