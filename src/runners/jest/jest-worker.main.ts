// Preloaded into Jest's workers, so that what their tests start has their variables too.
import { becomeWorker, hasWorker, isRunnersWorker } from '../steered/inside/worker.js';

const index = Number(process.env.JEST_WORKER_ID) - 1;
// Jest starts all its workers, also those for which there is no file.
if (isRunnersWorker() && hasWorker(index)) becomeWorker(index);
