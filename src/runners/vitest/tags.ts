/** Vitest's own tags need no @. Before 4.1 it has none. */
export function asTags(names: readonly string[] = []): string[] {
  return names.map((name) => (name.startsWith('@') ? name : `@${name}`));
}
