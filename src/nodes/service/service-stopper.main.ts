// Carries out `--stop` for a run that was killed. Each line of its input is a service that the run
// started. A run that ends in order stops them itself, and ends this program first.
import { createInterface } from 'node:readline';
import { StateFolder } from '../../system/files/state-folder.js';
import { Masker } from '../../system/logs/masker.js';
import { stopUnlessUsed, type StartedService } from './stop-started.js';

/** The killed run's own claims last until its watchdog has ended its tests. */
const ownClaimsMs = 8000;

const services: StartedService[] = [];
for await (const line of createInterface({ input: process.stdin }))
  services.push(JSON.parse(line) as StartedService);
const last = services.at(-1);
if (last) {
  const {
    env,
    secrets,
    record: { root },
  } = last;
  const masker = Masker.knowing(secrets);
  const workspace = { state: new StateFolder(root), masker, emit() {} };
  const started = services.map(({ record }) => record);
  await stopUnlessUsed(started, { root, workspace, env }, ownClaimsMs);
}
