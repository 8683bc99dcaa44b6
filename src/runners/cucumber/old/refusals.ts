// What an old cucumber-js cannot do is exit 2, and never passed over.
import { Failure } from '../../../model/failure.js';
import { refuseMistypedTag, scenarioTags } from '../../../suite/near-misses.js';
import { upgrade, type FeatureFiles } from '../feature-files.js';

/** Tags that only assure can honour. Without them a scenario would run unprepared, or unguarded. */
const ourTag = /^@(assure$|(needs|lock|uses|triggers|on):)/;

/** These hold by themselves while one scenario runs at a time. */
export const orderingTag = /^@(serial|exclusive)$/;

export function refuseTags(features: FeatureFiles, isParallel: boolean): void {
  for (const { tag, place } of features.tags) {
    if (ourTag.test(tag) || (isParallel && orderingTag.test(tag)))
      throw features.refusal(`has ${tag}, which would have no effect`, place);
    refuseMistypedTag(tag, scenarioTags, place);
  }
}

export function sharedCopy({ limit }: FeatureFiles, suite: string): Failure {
  const message = `The workers of "${suite}" cannot each have a copy of what is perWorker: ${limit}.`;
  return new Failure('usage', message, { hint: `${upgrade}\nOr pass --workers 1.` });
}
