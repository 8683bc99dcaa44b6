// Compose's own rules for `$NAME` and for env files, which differ from dotenv's.

type VariableLookUp = (name: string, isNeeded: boolean) => string | undefined;

const assignment =
  /^[ \t]*(?:export[ \t]+)?([\w.-]+)[ \t]*[=:][ \t]*(?:'((?:\\'|[^'])*)'|"((?:\\.|[^"\\])*)"|([^\r\n]*))/gms;
const escapes: Record<string, string> = {
  n: '\n',
  r: '\r',
  t: '\t',
  $: '$$',
  '"': '"',
  '\\': '\\',
};

/** `isNeeded` tells `lookUp` that the text has no default for the name. */
export function interpolate(text: string, lookUp: VariableLookUp): string {
  const found = /\$(?:\$|([A-Za-z_]\w*)|\{([A-Za-z_]\w*)(?:(:?)([-+?])|(?=\})))/.exec(text);
  if (!found) return text;
  const [start, bare, braced, colon, operator] = found;
  const from = found.index + start.length;
  let end = from;
  for (let depth = braced ? 1 : 0; depth > 0; end++) {
    if (end === text.length) throw new Error(`\${${braced} is never closed`);
    depth += Number(text[end] === '{') - Number(text[end] === '}');
  }
  const name = bare ?? braced;
  const given = name ? lookUp(name, !operator || operator === '?') : '$';
  const isSet = colon ? Boolean(given) : given !== undefined;
  if (operator === '?' && !isSet) throw new Error(`it requires the variable ${name}`);
  const takesOperand = operator === (isSet ? '+' : '-');
  const value = takesOperand ? interpolate(text.slice(from, end - 1), lookUp) : (given ?? '');
  return text.slice(0, found.index) + value + interpolate(text.slice(end), lookUp);
}

/** A value may use the variables of `outer`, and failing that the lines above it. */
export function parseComposeEnv(text: string, outer: VariableLookUp): Record<string, string> {
  const own = new Map<string, string>();
  for (const [, name = '', single, double, bare = ''] of text.matchAll(assignment)) {
    const template =
      double?.replace(/\\(.)/g, (whole, char: string) => escapes[char] ?? whole) ??
      bare.replace(/ #.*/, '').trim();
    const value = single?.replaceAll("\\'", "'");
    own.set(name, value ?? interpolate(template, (other) => outer(other, false) ?? own.get(other)));
  }
  return Object.fromEntries(own);
}
