import type { Place } from '../../../model/definitions.js';
import type { PlannedTest } from '../../../model/tests.js';
import { formatPlace } from '../../../model/words.js';
import { refuseMistypedTag, scenarioTags, tagMeantBy } from '../../../suite/near-misses.js';
import { requirementsOf, tagValues } from '../../../suite/tags.js';
import { tagsIn } from '../syntax.js';
import type { ParsedFeature, ParsedScenario } from '../parse-feature.js';

type Tags = readonly { name: string }[];

export function hasTag(tags: Tags, name: string): boolean {
  return tags.some((tag) => tag.name === name);
}

/** The values of `@needs:a @needs:b,c`, for the prefix `@needs:`. */
export function valuesOfTag(tags: Tags, prefix: string, place: Place): string[] {
  return tagValues(namesOf(tags), prefix, place);
}

function namesOf(tags: Tags): string[] {
  return tags.map(({ name }) => name);
}

const onScenarios = /^@((needs|lock|uses|triggers|on):|(serial|exclusive|assure)$)/;

/** Refuses a near miss of ours that has a value. One without may be the project's own, and gets a warning. */
export function nearMissesIn(features: ParsedFeature[]): string[] {
  const warnings = new Map<string, string>();
  for (const { file, document } of features) {
    for (const { name, location } of tagsIn(document)) {
      refuseMistypedTag(name, scenarioTags, { file, line: location.line });
      const [written, meant = ''] = [name.replace(/:.*/, ':'), tagMeantBy(name)];
      if (!onScenarios.test(meant) || warnings.has(written)) continue;
      const place = formatPlace({ file, line: location.line });
      warnings.set(written, `${name} (${place}) means nothing to assure. Did you mean ${meant}?`);
    }
  }
  return [...warnings.values()];
}

export function plannedTestOf(
  { id, key, pickle, location }: ParsedScenario,
  file: string,
): PlannedTest {
  const place = { file, line: location.line };
  const { name, tags } = pickle;
  return {
    id,
    key,
    name,
    ...place,
    ...requirementsOf(namesOf(tags), place),
    exclusive: hasTag(tags, '@exclusive'),
    serial: hasTag(tags, '@serial') ? file : undefined,
    triggers: valuesOfTag(tags, '@triggers:', place),
    on: valuesOfTag(tags, '@on:', place),
  };
}
