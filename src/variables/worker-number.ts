import type { Variables } from '../model/definitions.js';

export function workerVariables(worker: number): Variables {
  // parallel_tests leaves the first empty, so that it uses the plain test database.
  return { ASSURE_WORKER: String(worker), TEST_ENV_NUMBER: worker === 0 ? '' : String(worker + 1) };
}
