import type { Place } from '../../../model/definitions.js';
import { Failure } from '../../../model/failure.js';
import { unconstrained, type PlannedTest } from '../../../model/tests.js';
import { formatPlace } from '../../../model/words.js';
import { tagsIn } from '../syntax.js';
import type { ParsedFeature, ParsedScenario } from './features.js';

type Tags = readonly { name: string }[];

export function hasTag(tags: Tags, name: string): boolean {
  return tags.some((tag) => tag.name === name);
}

/** The values of `@needs:a @needs:b,c`, for the prefix `@needs:`. */
export function valuesOf(tags: Tags, prefix: string, place: Place): string[] {
  const values = tags
    .filter(({ name }) => name.startsWith(prefix))
    .flatMap(({ name }) => name.slice(prefix.length).split(','));
  if (values.includes(''))
    throw new Failure('usage', `A name must follow ${prefix} with no space between.`, { place });
  return [...new Set(values)];
}

const stemOf = (tag: string): string => tag.toLowerCase().replace(/s:$/, ':');
const ownTags = [
  '@needs:',
  '@lock:',
  '@uses:',
  '@triggers:',
  '@on:',
  '@serial',
  '@exclusive',
  '@assure',
];
const ownTagByStem = new Map(ownTags.map((tag) => [stemOf(tag), tag]));

/** Warns of tags that are ours but for a capital or a plural. They may be the project's own, so no more. */
export function nearMissesIn(features: ParsedFeature[]): string[] {
  const warnings = new Map<string, string>();
  for (const { file, document } of features) {
    for (const { name, location } of tagsIn(document)) {
      const written = name.replace(/:.*/, ':');
      const meant = ownTagByStem.get(stemOf(written));
      if (meant === undefined || meant === written || warnings.has(written)) continue;
      const place = formatPlace({ file, line: location.line });
      warnings.set(
        written,
        `${name} (${place}) means nothing to assure. Did you mean ${meant + name.slice(written.length)}?`,
      );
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
  if (tags.length === 0) return { id, key, name, ...place, ...unconstrained };
  return {
    id,
    key,
    name,
    ...place,
    needs: valuesOf(tags, '@needs:', place),
    locks: valuesOf(tags, '@lock:', place),
    uses: usesOf(tags, place),
    exclusive: hasTag(tags, '@exclusive'),
    serial: hasTag(tags, '@serial') ? file : undefined,
    triggers: valuesOf(tags, '@triggers:', place),
    on: valuesOf(tags, '@on:', place),
  };
}

function usesOf(tags: Tags, place: Place): PlannedTest['uses'] {
  const pools = new Map<string, string>();
  for (const value of valuesOf(tags, '@uses:', place)) {
    const [, role = '', pool = role] = /^([^=]+)(?:=([^=]+))?$/.exec(value) ?? [];
    if (role === '')
      throw new Failure('usage', `@uses:${value} must be @uses:POOL or @uses:ROLE=POOL.`, {
        place,
      });
    if ((pools.get(role) ?? pool) !== pool) {
      throw new Failure(
        'usage',
        `The role "${role}" is given two pools: ${pools.get(role)} and ${pool}.`,
        { place },
      );
    }
    pools.set(role, pool);
  }
  return [...pools].map(([role, pool]) => ({ role, pool }));
}
