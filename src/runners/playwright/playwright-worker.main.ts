// Preloaded into Playwright's processes. Only its first message tells a worker from the process that
// loads the tests.
import { runnerSettings } from '../steered/inside/link.js';
import { openInspectorIfAsked } from '../steered/inside/worker.js';
import { followScopes } from './scopes.js';

interface FirstMessage {
  params?: { runnerParams?: { parallelIndex?: number } };
}

const { origin, scopes, home } = runnerSettings();

if (process.send && process.ppid === origin?.pid) {
  process.once('message', ({ params }: FirstMessage) => {
    if (params?.runnerParams?.parallelIndex === undefined) return;
    openInspectorIfAsked();
    if (scopes) followScopes(home);
  });
}
