import { ciPlaceOf } from '../../suite/machines/ci.js';
import type { TestRun } from '../run-tests/context.js';
import type { Plan } from '../run-tests/suite-plan.js';
import { Checkout } from './checkout.js';
import { describeJob } from './job.js';
import type { Origin } from './origin.js';

/** To be called before the gate. */
export async function findOrigin(run: TestRun, draft: Plan): Promise<Origin> {
  const { session, request } = run;
  const checkout = await Checkout.open(session);
  session.defer(() => checkout.noteWritten());
  if (!request.results && !request.options.queue) return { checkout };
  const job = await describeJob(run, draft, checkout);
  const ci = ciPlaceOf(session.environment.variables);
  request.results?.describe({ revision: checkout.revision, job: job.traits, ci });
  return { checkout, job };
}
