// Preloaded into Playwright's processes. A worker learns its number in its first message, just
// before it loads the user's config.
import { becomeWorker, isRunnersWorker } from '../steered/inside/worker.js';

interface FirstMessage {
  params?: { runnerParams?: { parallelIndex?: number } };
}

if (process.send && isRunnersWorker()) {
  process.once('message', ({ params }: FirstMessage) => {
    const index = params?.runnerParams?.parallelIndex;
    if (index !== undefined) becomeWorker(index);
  });
}
