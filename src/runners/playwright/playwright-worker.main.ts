// Preloaded into Playwright's processes under a debugger. Only its first message tells a worker from
// the process that loads the tests.
import { runnerSettings } from '../steered/inside/link.js';
import { openInspectorIfAsked } from '../steered/inside/worker.js';

interface FirstMessage {
  params?: { runnerParams?: { parallelIndex?: number } };
}

if (process.send && process.ppid === runnerSettings().origin?.pid) {
  process.once('message', ({ params }: FirstMessage) => {
    if (params?.runnerParams?.parallelIndex !== undefined) openInspectorIfAsked();
  });
}
