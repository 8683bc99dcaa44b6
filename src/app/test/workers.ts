import { availableParallelism } from 'node:os';
import type { Variables } from '../../model/definitions.js';

export function defaultWorkers(): number {
  return availableParallelism();
}

export function workerVariables(index: number, total: number): Variables {
  return {
    ASSURE_WORKER: String(index),
    ASSURE_WORKERS: String(total),
    CUCUMBER_WORKER_ID: String(index),
    // parallel_tests leaves the first empty, so that it uses the plain test database.
    TEST_ENV_NUMBER: index === 0 ? '' : String(index + 1),
  };
}
