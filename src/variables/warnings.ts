import type { DeclaredVariable } from '../model/definitions.js';
import { expandDotenv } from '../model/expand-dotenv.js';
import { firstFew, formatPlace } from '../model/words.js';

const mostNamed = 5;

/** About env file values that look meant for `envExpand`, which the config does not set. */
export function unexpandedWarning(
  variables: DeclaredVariable[],
  isKnown: (name: string) => boolean,
): string | undefined {
  const referring = variables.filter(({ syntax, value }) => {
    let refers = false;
    if (syntax === 'unexpanded') expandDotenv(value, (name) => void (refers ||= isKnown(name)));
    return refers;
  });
  if (referring.length === 0) return undefined;
  const [refer, are] = referring.length === 1 ? ['refers', 'is'] : ['refer', 'are'];
  return `${named(referring)} ${refer} to another variable, and ${are} taken literally. Set envExpand to true to expand env files, or to false if that is meant.`;
}

/** About `$NAME` in the config's own `env`, where only `${NAME}` expands. */
export function bareNameWarning(
  variables: DeclaredVariable[],
  isKnown: (name: string) => boolean,
): string | undefined {
  const bare = variables.filter(
    ({ syntax, value }) =>
      syntax === 'config' && value.match(/(?<=(?<!\$)\$)[A-Z][A-Z\d_]+/g)?.some(isKnown),
  );
  return bare.length === 0
    ? undefined
    : `In ${named(bare)}, $NAME is taken literally. For a variable, write \${NAME}.`;
}

/** The unset name is left out: it may be the rest of a password that has a `$` in it. */
export function gapWarning(variables: DeclaredVariable[]): string | undefined {
  if (variables.length === 0) return undefined;
  return `${named(variables)} ${variables.length === 1 ? 'refers' : 'refer'} to a variable that is not set, which expands to nothing. Write \\$ for a plain dollar, or \${NAME:-} if it may be unset.`;
}

function named(variables: DeclaredVariable[]): string {
  const placed = variables.map(({ name, place }) => `${name} (${formatPlace(place)})`);
  return firstFew(placed, mostNamed);
}
