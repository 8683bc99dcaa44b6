import type { Lookup } from './expand.js';

const token = /\\\$|\$[A-Za-z_]\w*|\$\{|\}|[^]/g;

/**
 * Expands a value of an env file as a shell does: `$NAME`, `${NAME}`, `${NAME:-default}` and
 * `${NAME:+other}`, nested, and `\$` for a dollar. Without the colon, an empty variable counts as
 * set. What is unset is empty, and is told to `onUnset`. What a name stands for is never expanded again.
 */
export function expandDotenv(
  text: string,
  lookup: Lookup,
  onUnset: (name: string) => void = () => {},
): string {
  if (!text.includes('$')) return text;
  /** The text so far, and then that of each `${` that is still open. */
  const open: Expansion[] = [{ text: '', unset: [] }];
  for (const [piece] of text.matchAll(token)) {
    if (piece === '${') {
      open.push({ text: '', unset: [] });
      continue;
    }
    const inner = piece === '}' && open.length > 1 ? open.pop() : undefined;
    const more = inner ? evaluate(inner, lookup) : plain(piece, lookup);
    const outer = open.at(-1) as Expansion;
    outer.text += more.text;
    outer.unset.push(...more.unset);
  }
  for (const name of open.flatMap(({ unset }) => unset)) onUnset(name);
  return open.map((part) => part.text).join('${');
}

interface Expansion {
  text: string;
  /** The unset names that left a gap in it. */
  unset: string[];
}

function plain(piece: string, lookup: Lookup): Expansion {
  if (piece === '\\$') return { text: '$', unset: [] };
  return piece.length > 1 ? valueOf(piece.slice(1), lookup) : { text: piece, unset: [] };
}

function valueOf(name: string, lookup: Lookup): Expansion {
  const value = lookup(name);
  return { text: value ?? '', unset: value === undefined ? [name] : [] };
}

/** What stands between `${` and `}`. */
function evaluate({ text, unset }: Expansion, lookup: Lookup): Expansion {
  const [, name = '', colon, operator, operand = ''] =
    /^([\w.]+)(?:(:)?([-+])(.*))?$/s.exec(text) ?? [];
  // Such as another program's `${{ name }}`.
  if (name === '') return { text: `\${${text}}`, unset };
  if (operator === undefined) return valueOf(name, lookup);
  const value = lookup(name);
  const isSet = value !== undefined && !(colon && value === '');
  if (operator === '+') return isSet ? { text: operand, unset } : { text: '', unset: [] };
  return isSet ? { text: value, unset: [] } : { text: operand, unset };
}
