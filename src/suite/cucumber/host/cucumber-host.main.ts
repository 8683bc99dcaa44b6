// Answers assure's questions about a Cucumber project, and runs its formatters.
import type { Envelope } from '@cucumber/messages';
import { Failure, messageOf } from '../../../model/failure.js';
import { listenToParent, sendToParent } from '../../../system/parent.js';
import { adoptEnvironment } from '../configuration.js';
import { preload } from '../internals.js';
import { exit, useRealTicks } from '../pristine.js';
import type { HostCalls, HostMessage, HostRequest } from '../protocol.js';
import { packFeature } from '../syntax.js';
import { partsOf } from './assurances.js';
import { Report } from './report.js';
import { findSources, supportForAssureFolder } from './sources.js';
import { survey, type Surveyed } from './survey.js';

function send(message: HostMessage): void {
  useRealTicks();
  sendToParent(message);
}

// assure surveys before any other call, and starts the report before the calls that use it.
let surveyed: Surveyed;
let report: Report;

const calls: HostCalls = {
  async survey(setup, env) {
    adoptEnvironment(env);
    return (surveyed = await survey(setup)).survey;
  },
  features: () =>
    surveyed.features.map(({ feature, tests }) => [
      feature.file,
      packFeature(feature.document, tests),
    ]),
  async assurance(file, part) {
    const { setup, configuration, features } = surveyed;
    const feature = features.find((candidate) => candidate.feature.file === file)?.feature;
    if (!feature) throw new Error(`${file} is no longer there`);
    // Looked for again, since an earlier part of the gate may have built the step definitions.
    let { support } = await findSources(setup, configuration);
    if (setup.assureFeatures.includes(file))
      support = await supportForAssureFolder(setup, configuration, support);
    const scenarios = partsOf(feature)[part];
    const worker = { ...surveyed.survey.worker, support, wantsEnvelopes: false };
    return {
      worker,
      feature: packFeature(feature.document, scenarios),
      ids: scenarios.map(({ id }) => id),
    };
  },
  async start() {
    report = await Report.load(surveyed);
    return report.start((text) => send({ type: 'print', text }));
  },
  beforeAll: () => report.beforeAll(),
  envelopes: (json) => report.emit(JSON.parse(json) as Envelope[]),
  firstAllowed: (candidates, running) => report.firstAllowed(candidates, running),
  finish: (unreported, success) => report.finish(unreported, success),
};

async function answer({ id, call, args }: HostRequest): Promise<void> {
  try {
    const value: unknown = await (calls[call] as (...given: unknown[]) => unknown)(...args);
    if (id !== undefined) send({ type: 'reply', id, value });
  } catch (error) {
    if (id === undefined) throw error;
    const { place, hint } = error instanceof Failure ? error : ({} as Partial<Failure>);
    send({ type: 'refusal', id, message: messageOf(error), place, hint });
  }
}

listenToParent((request: HostRequest) => void answer(request));
// An exit, not a signal, so that 'exit' handlers such as those of coverage tools run.
process.once('SIGTERM', () => exit(0));
preload({ writesCache: true });
