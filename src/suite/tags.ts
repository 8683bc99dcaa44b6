// The tags that mean the same under every runner. A runner only has to find a test's tag names.
import type { Place } from '../model/definitions.js';
import { Failure } from '../model/failure.js';
import type { PlannedTest } from '../model/tests.js';

/** `@needs:NAME`, `@lock:NAME`, and `@uses:POOL` or `@uses:ROLE=POOL`. */
export function requirementsOf(
  tags: readonly string[],
  place: Place,
): Pick<PlannedTest, 'needs' | 'locks' | 'uses'> {
  return {
    needs: tagValues(tags, '@needs:', place),
    locks: tagValues(tags, '@lock:', place),
    uses: usesOf(tags, place),
  };
}

/** The values of `@needs:a @needs:b,c`, for the prefix `@needs:`. */
export function tagValues(tags: readonly string[], prefix: string, place: Place): string[] {
  const values = tags
    .filter((name) => name.startsWith(prefix))
    .flatMap((name) => name.slice(prefix.length).split(','));
  if (values.includes(''))
    throw new Failure('usage', `A name must follow ${prefix} with no space between.`, { place });
  return [...new Set(values)];
}

function usesOf(tags: readonly string[], place: Place): PlannedTest['uses'] {
  const pools = new Map<string, string>();
  for (const value of tagValues(tags, '@uses:', place)) {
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
