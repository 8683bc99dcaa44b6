import { Failure } from '../../../model/failure.js';
import { nearMissFailure, tagMeantBy } from '../../../suite/near-misses.js';
import { scenariosIn, tagsIn } from '../syntax.js';
import type { ParsedFeature } from '../parse-feature.js';

/** Refuses any near miss in an assurance. A mistyped `@fix` would make the fixer a check, which always runs. */
export function refuseNearMisses({ file, document }: ParsedFeature): void {
  for (const { name, location } of tagsIn(document)) {
    const meant = tagMeantBy(name);
    if (meant !== undefined) throw nearMissFailure(name, meant, { file, line: location.line });
  }
  for (const { name, tags, location } of scenariosIn(document)) {
    if (!/^@fix\s|\s@fix$/i.test(name) || tags.some((tag) => tag.name === '@fix')) continue;
    throw new Failure('usage', '@fix is part of the name of this scenario, so it is no tag.', {
      place: { file, line: location.line },
      hint: 'Put it on the line above.',
    });
  }
}
