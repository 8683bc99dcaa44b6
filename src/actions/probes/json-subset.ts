export interface Difference {
  path: string;
  expected: unknown;
  found: unknown;
}

/** The first place where `found` departs from `expected`. Its objects may have further keys. */
export function differenceOf(
  expected: unknown,
  found: unknown,
  path: string = 'json',
): Difference | undefined {
  const here = { path, expected, found };
  if (typeof expected !== 'object' || expected === null)
    return expected === found ? undefined : here;
  if (typeof found !== 'object' || found === null) return here;
  const isList = Array.isArray(expected);
  if (isList !== Array.isArray(found)) return here;
  // Lists match whole, or `"errors": []` would match any errors at all.
  if (isList && expected.length !== (found as unknown[]).length) return here;
  for (const [key, value] of Object.entries(expected)) {
    const actual = Object.hasOwn(found, key) ? (found as Record<string, unknown>)[key] : undefined;
    const difference = differenceOf(value, actual, isList ? `${path}[${key}]` : `${path}.${key}`);
    if (difference) return difference;
  }
  return undefined;
}
