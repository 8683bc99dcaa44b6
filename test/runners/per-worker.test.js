import { expect, test } from 'vitest';
import { switchboard } from '../support/switchboard.js';
import { runnerProject, runners } from './dialects.js';

const config = {
  assurances: { db: { perWorker: true, check: 'echo "DB=db-$ASSURE_WORKER" >> "$ASSURE_OUTPUT"' } },
};
const code = `const atLoad = process.env.DB; it('tells', () => call(atLoad + ' ' + process.env.ASSURE_WORKER));`;

test.concurrent.for(runners)(
  "%s's workers each have their own copy before a test file loads",
  async (runner) => {
    const app = runnerProject(runner, { a: code, b: code }, { config });
    const calls = await switchboard(app);
    const run = app.start(['test', '--workers', '2']);
    const told = [await calls.next(), await calls.next()];
    for (const call of told) call.answer();
    expect({ code: (await run.done).code, told: told.map(({ name }) => name).sort() }).toEqual({
      code: 0,
      told: ['db-0 0', 'db-1 1'],
    });
  },
);
