// Given to Mocha's --require, which loads it in the main process and in each parallel worker.
import type * as mocha from 'mocha';
import { requireIn } from '../steered/inside/plugins.js';
import { runnerSettings } from '../steered/inside/link.js';
import { offerPersonas } from '../steered/inside/personas.js';
import * as inside from '../steered/inside/worker.js';
import { titleSeparator, claimKeyOf } from '../steered/protocol.js';
import { begin, followSuites } from './scopes.js';
import { steer, steerWorker } from './steering.js';

const isWorker = /[\\/]nodejs[\\/]worker\.c?js$/.test(process.argv[1] ?? '');
const worker = isWorker ? Number(process.env.MOCHA_WORKER_ID ?? 0) : 0;
const loaded = requireIn(runnerSettings().home)('mocha') as { default?: unknown };
(isWorker ? steerWorker : steer)((loaded.default ?? loaded) as typeof mocha.default);

const { scopes } = runnerSettings();
const begun = new Set<string>();
let held: inside.HeldClaim | undefined;
offerPersonas(() => held?.personas);

function release(): void {
  held?.release();
  held = undefined;
}

export const mochaHooks: mocha.RootHookObject = {
  beforeAll(this: mocha.Context) {
    if (scopes) followSuites(this.test?.parent as mocha.Suite);
    // Added now, so that it comes after the user's own.
    this.test?.parent?.afterEach('give back locks and leases', release);
  },
  async beforeEach(this: mocha.Context) {
    const test = this.currentTest as mocha.Test;
    const [file = '', titles] = [test.file, test.titlePath()];
    if (!begun.has(file)) inside.tellStarted(file, worker).catch(() => {});
    begun.add(file);
    this.timeout(0);
    release();
    try {
      held = await inside.claim(claimKeyOf(file, titles), titles.join(titleSeparator));
      if (scopes) await begin(test);
    } catch (error) {
      // A root hook that throws would end the whole run.
      test.async = false;
      test.fn = () => {
        throw error;
      };
    }
  },
  afterAll: release,
};
