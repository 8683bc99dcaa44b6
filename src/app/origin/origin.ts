import type { Suite } from '../../model/definitions.js';
import type { JobTraits } from '../../model/origin.js';
import type { Checkout } from './checkout.js';

/** Which code a run tests, and how. Only a run that deals with other machines has one. */
export interface Origin {
  checkout: Checkout;
  job?: JobIdentity;
}

export interface JobIdentity {
  /** For the results file. Without secrets: one may be mended before a rerun. */
  traits: JobTraits;
  /** All that the machines which share this suite's queue must have in common. */
  traitsOfQueue(suite: Suite): JobTraits;
}
