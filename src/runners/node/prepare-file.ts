import { writeSync } from 'node:fs';
import Module from 'node:module';
import { relative } from 'node:path';
import type { TestContext } from 'node:test';
import { isMainThread } from 'node:worker_threads';
import { clearTimeout, setTimeout } from 'node:timers';
import { builtin } from '../../system/builtin.js';
import { Link, runnerSettings } from '../steered/inside/link.js';
import { offerPersonas } from '../steered/inside/personas.js';
import { claim, noteOnly, openInspectorIfAsked, type HeldClaim } from '../steered/inside/worker.js';
import { titleSeparator, claimKeyOf, lingerMs, settingsVariable } from '../steered/protocol.js';
import { followSuites, followTest } from './scopes.js';

/** Runs before a test file is loaded: tells assure of it, and hooks into each test. */
export function prepareFile(): void {
  if (!isMainThread || !process.env.NODE_TEST_CONTEXT || !process.env[settingsVariable]) return;
  runnerSettings();
  // What the tests start is no worker, though it inherits this preload.
  delete process.env[settingsVariable];
  // A --require cannot wait for assure's answer, so the start of the test file is put off instead.
  const { runMain } = Module;
  let isPutOff = false;
  Module.runMain = (...args) => {
    isPutOff = true;
    Module.runMain = runMain;
    void hookIn(process.argv[1] ?? '').then(() => setImmediate(() => runMain(...args)));
  };
  process.once('exit', (code) => {
    if (isPutOff || code !== 0) return;
    writeSync(2, 'assure could not prepare this file before Node ran it.\n');
    process.exitCode = 1;
  });
}

async function hookIn(path: string): Promise<void> {
  const link = new Link();
  await link.call('leaseWorker', path);
  openInspectorIfAsked();
  const { scopes } = runnerSettings();
  if (scopes) await followSuites(path);

  const { after, beforeEach } = builtin('node:test');
  const text = `${relative('.', path)} has ended its tests, but has not exited. If it never does, something is still open: the suite's "timeout" would end it.`;
  let lingering: NodeJS.Timeout | undefined;
  after(() => {
    lingering = setTimeout(() => link.notify('notice', 'info', text), lingerMs).unref();
  });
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
      clearTimeout(lingering);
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
      if (scopes) await followTest(path, titles, context as TestContext);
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
