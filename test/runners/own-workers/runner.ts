// A runner with workers of its own, as small as can be. Each *.job file is a test: a line of tags,
// then a shell command. It starts them all at once, and asks assure only for leave to begin.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { unconstrained, type PlannedTest } from '../../model/tests.js';
import { optional, path } from '../../schema/shapes.js';
import { memberIdsOf } from '../../suite/claims.js';
import type { Listing } from '../../suite/listing.js';
import type { Runner } from '../../suite/runner.js';
import { supervise } from '../../suite/supervise.js';
import { requirementsOf } from '../../suite/tags.js';

export const jobs: Runner<{ runner: 'jobs'; folder?: string }> = {
  name: 'jobs',
  title: 'Jobs',
  keys: { folder: optional(path, 'Where the tests are.') },
  describe: ({ folder }) => [['folder', folder]],
  async open({ cwd, config: { folder = '.' } }) {
    const read = (file: string): string[] => readFileSync(join(cwd, file), 'utf8').split('\n');
    const list = async (): Promise<Listing> => {
      const tests = readdirSync(join(cwd, folder)).map((name): PlannedTest => {
        const file = `${folder}/${name}`;
        const requirements = requirementsOf(read(file)[0]?.split(' ') ?? [], { file });
        return { ...unconstrained, id: file, key: file, name, file, ...requirements };
      });
      const selected = tests.map(({ id }) => id);
      return { tests, selected, excluded: [], matchedPaths: [], defaults: {} };
    };
    return {
      list,
      listAfterGate: list,
      close: async () => {},
      run: (run) =>
        supervise(run, async (supervisor) => {
          const runTest = async (test: PlannedTest, worker: number): Promise<void> => {
            const released = new AbortController();
            const claimed = await supervisor.claim(test, released.signal);
            if (!('personas' in claimed)) return;
            supervisor.start(test.id, worker);
            const env = { ...run.workerEnv(worker), PERSONA: claimed.personas.customer?.id };
            const child = spawn(read(test.id)[1] ?? '', { cwd, env, shell: true, stdio: 'ignore' });
            const [code, signal] = await once(child, 'exit');
            const status = code === 0 ? 'passed' : 'failed';
            const members = memberIdsOf(claimed.personas);
            if (!signal)
              await supervisor.end(test.id, { status, durationMs: 1, attempts: 1, members });
            released.abort();
          };
          for (let tests; (tests = await supervisor.next());) await Promise.all(tests.map(runTest));
        }),
    };
  },
};
