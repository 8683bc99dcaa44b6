// Loaded before the user's support code, so its Before hook runs first and its After hook last.
import type * as Cucumber from '@cucumber/cucumber';
import { requireIn } from '../../steered/inside/plugins.js';
import { claim, type HeldClaim } from '../../steered/inside/worker.js';
import { publishScenarioStack, type ScenarioHandle } from '../scenario-handle.js';
import { claimingVariable, homeVariable } from './claims.js';
import { itemOf } from './listing.js';

const { Before, After } = requireIn(process.env[homeVariable] ?? '')(
  './lib/index.js',
) as typeof Cucumber;
const options = { name: 'locks and leases', tags: process.env[claimingVariable], timeout: -1 };
const running: ScenarioHandle[] = [];
let held: HeldClaim | undefined;
publishScenarioStack(running);

Before(options, async (candidate) => {
  const { ref, test } = itemOf(candidate);
  held = await claim(ref, candidate.pickle.name, test.tags);
  const trigger = (): never => {
    throw new TypeError(`trigger() needs assure's own workers: a suite with no "command".`);
  };
  running.push({ personas: held.personas, trigger });
});

After(options, () => {
  running.pop();
  held?.release();
});
