/** A `${NAME}` with no default named a variable that is not set. */
export class UnsetVariable extends Error {
  constructor(readonly variable: string) {
    super(`the variable ${variable} is not set`);
  }
}

export type Lookup = (name: string) => string | undefined;

const reference = /\$(\$)?\{([A-Za-z_]\w*)(?:(:)?-([^}]*))?\}/g;

/** Expands `${NAME}`, `${NAME:-default}` and `${NAME-default}` as a shell does. `$${NAME}` stays `${NAME}`. */
export function expand(text: string, lookup: Lookup): string {
  return text.replace(
    reference,
    (whole, escaped?: string, name: string = '', colon?: string, fallback?: string) => {
      if (escaped) return whole.slice(1);
      const value = lookup(name);
      if (fallback !== undefined) return colon ? value || fallback : (value ?? fallback);
      if (value === undefined) throw new UnsetVariable(name);
      return value;
    },
  );
}

/** A copy of JSON data in which every string value has passed through `change`. */
export function mapStrings<T>(data: T, change: (text: string, key: string) => string, key = ''): T {
  if (typeof data === 'string') return change(data, key) as T;
  if (Array.isArray(data)) return data.map((item: unknown) => mapStrings(item, change, key)) as T;
  if (typeof data !== 'object' || data === null) return data;
  const entries = Object.entries(data as Record<string, unknown>);
  return Object.fromEntries(
    entries.map(([name, value]) => [name, mapStrings(value, change, name)]),
  ) as T;
}

/** The variables that a command, script or module reads by name, as far as its text shows. */
export function variablesReadIn(text: string): string[] {
  return text.match(/(?<=\$\{?|%|\benv(?:\.|iron\[['"]|\[['"]))[A-Za-z_]\w*/g) ?? [];
}
