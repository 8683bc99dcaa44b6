// Answers assure's questions about a Cucumber project, and runs its formatters.
import type { Envelope } from '@cucumber/messages';
import { connectToParent } from '../../../system/ipc/parent.js';
import { adoptEnvironment } from '../configuration.js';
import { preload } from '../internals/modules.js';
import { exit, useRealTicks } from '../pristine.js';
import type { HostCalls, HostEvents } from '../protocol.js';
import { packFeature } from '../syntax.js';
import { partsOf } from './assurances.js';
import { FormatterRun } from './formatter-run.js';
import { findSources, supportForAssureFolder } from './sources.js';
import { parseSuite, type ParsedSuite } from './parse-suite.js';

// assure calls `describe` before any other call, and starts the report before the calls that use it.
let parsed: ParsedSuite;
let report: FormatterRun;

const calls: HostCalls = {
  async describe(setup, env) {
    adoptEnvironment(env);
    return (parsed = await parseSuite(setup)).description;
  },
  features: () =>
    parsed.features.map(({ feature, tests }) => [
      feature.file,
      packFeature(feature.document, tests),
    ]),
  async assurance(file, part) {
    const { setup, configuration, features } = parsed;
    const feature = features.find((candidate) => candidate.feature.file === file)?.feature;
    if (!feature) throw new Error(`${file} is no longer there`);
    // Looked for again, since an earlier part of the gate may have built the step definitions.
    let { support } = await findSources(setup, configuration);
    if (setup.assureFeatures.includes(file))
      support = await supportForAssureFolder(setup, configuration, support);
    const scenarios = partsOf(feature)[part];
    const worker = { ...parsed.description.worker, support, wantsEnvelopes: false };
    return {
      worker,
      feature: packFeature(feature.document, scenarios),
      ids: scenarios.map(({ id }) => id),
    };
  },
  async start() {
    report = await FormatterRun.load(parsed);
    return report.start((text) => parent.notify('print', text));
  },
  beforeAll: () => report.beforeAll(),
  envelopes: (json) => report.emit(JSON.parse(json) as Envelope[]),
  firstAllowed: (candidates, running) => report.firstAllowed(candidates, running),
  finish: (unreported, success) => report.finish(unreported, success),
};

const parent = connectToParent<HostEvents>(calls, { beforeSend: useRealTicks });
// An exit, not a signal, so that 'exit' handlers such as those of coverage tools run.
process.once('SIGTERM', () => exit(0));
preload({ writesCache: true });
