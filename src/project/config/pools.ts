import type { Assurance, Pool } from '../../model/definitions.js';
import { count } from '../../model/words.js';
import type { Config, PoolConfig } from '../config-types.js';
import { failureAt, type Document, type KeyPath } from './document.js';
import { assuranceOf, checkOf, fixOf } from './nodes.js';

/** The pools as the chosen environment has them, and an assurance for each that has a check. */
export function poolsOf(
  config: Config,
  doc: Document,
  environment: string | undefined,
): { pools: Pool[]; assurances: Assurance[] } {
  const base = new Map(Object.entries(config.pools ?? {}));
  const chosen = environment === undefined ? undefined : config.environments?.[environment];
  const overrides = new Map(Object.entries(chosen?.pools ?? {}));
  const pools: Pool[] = [];
  const assurances: Assurance[] = [];
  for (const name of new Set([...base.keys(), ...overrides.keys()])) {
    const merged = { ...base.get(name), ...overrides.get(name) };
    const pathOf = (key?: keyof PoolConfig): KeyPath => {
      const overridden = key ? overrides.get(name)?.[key] !== undefined : !base.has(name);
      const pool = [...(overridden ? ['environments', environment ?? ''] : []), 'pools', name];
      return key ? [...pool, key] : pool;
    };
    const filledElsewhere = Object.values(config.environments ?? {}).some(
      (other) => other.pools?.[name]?.members,
    );
    if (!merged.members && !filledElsewhere) throw failureAt(doc, pathOf(), 'has no "members".');
    requireConsistent(merged, doc, pathOf);

    const place = doc.placeOf(pathOf());
    const pool: Pool = { name, place, members: merged.members ?? [], min: merged.min ?? 1 };
    pools.push(pool);
    if (merged.check === undefined) continue;
    const actions = { check: checkOf(merged.check, name), fix: fixOf(merged.fix) };
    assurances.push(assuranceOf({ name, place, pool, ...actions }, merged));
  }
  return { pools, assurances };
}

function requireConsistent(
  pool: PoolConfig,
  doc: Document,
  pathOf: (key: keyof PoolConfig) => KeyPath,
): void {
  const ids = new Set<string>();
  pool.members?.forEach(({ id }, index) => {
    const path = [...pathOf('members'), index, 'id'];
    if (ids.has(id)) throw failureAt(doc, path, `is "${id}", like an earlier member's.`);
    ids.add(id);
  });
  if (pool.members && (pool.min ?? 1) > ids.size) {
    const problem = `is ${pool.min}, but the pool has ${count(ids.size, 'member')}.`;
    throw failureAt(doc, pathOf('min'), problem);
  }
  const idle = (['fix', 'needs'] as const).find((key) => pool[key] !== undefined);
  if (idle && pool.check === undefined) {
    throw failureAt(doc, pathOf(idle), 'would do nothing, since the pool has no "check".');
  }
}
