import { writeSync } from 'node:fs';
import { builtin } from '../../system/builtin.js';
import { Link, runnerSettings } from '../steered/inside/link.js';
import { offerPersonas } from '../steered/inside/personas.js';
import { becomeWorker, claim, noteOnly, type HeldClaim } from '../steered/inside/worker.js';
import { titleSeparator, claimKeyOf, settingsVariable } from '../steered/protocol.js';

/** Runs before a test file is loaded: takes a worker's number, and hooks into each test. */
export async function prepareFile(): Promise<void> {
  if (!process.env.NODE_TEST_CONTEXT || !process.env[settingsVariable]) return;
  runnerSettings();
  // What the tests start is no worker, though it inherits this preload.
  delete process.env[settingsVariable];
  const path = process.argv[1] ?? '';
  becomeWorker(await new Link().call('leaseWorker', path));

  const { beforeEach } = builtin('node:test');
  const held = new Map<string, HeldClaim>();
  offerPersonas(() => {
    if (held.size > 1)
      throw new TypeError('persona() cannot tell concurrent node:test tests apart.');
    return [...held.values()][0]?.personas;
  });
  // Node obeys a `.only` just under this flag, and then runs no test without one.
  const flags = [...process.execArgv, ...(process.env.NODE_OPTIONS?.split(' ') ?? [])];
  let owesNote = flags.includes('--test-only');
  beforeEach(
    async (context) => {
      if (owesNote) noteOnly(path);
      owesNote = false;
      const { fullName } = context as { fullName: string };
      // A subtest has what its parent has.
      if ([...held.keys()].some((parent) => fullName.startsWith(`${parent} > `))) return;
      const titles = fullName.split(' > ');
      const own = await claim(claimKeyOf(path, titles), titles.join(titleSeparator));
      held.set(fullName, own);
      (context as { after(hook: () => void): void }).after(() => {
        held.delete(fullName);
        own.release();
      });
    },
    { timeout: Infinity },
  );
  failOnEarlyExit(() => held.size > 0);
}

/** Node drops the tests that `process.exit(0)` cuts off, and calls the file a pass. */
function failOnEarlyExit(isInTest: () => boolean): void {
  let hasRunDry = false;
  process.once('beforeExit', () => (hasRunDry = true));
  process.on('exit', (code) => {
    const isForced = process.execArgv.includes('--test-force-exit') && !isInTest();
    if (code !== 0 || hasRunDry || isForced) return;
    writeSync(2, 'process.exit(0) ended this file before its tests were done.\n');
    process.exitCode = 1;
  });
}
