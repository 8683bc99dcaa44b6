const textAndComments =
  /\/\/.*|\/\*[^]*?\*\/|'(?:\\.|[^'\\\n])*'|"(?:\\.|[^"\\\n])*"|`(?:\\.|[^`\\])*`/g;
/** Calls that say no by throwing. A compiler may have put `(0, _module.` before the name. */
const throwsToSayNo =
  /^[\s(]*(await\s+)?(\(?0, )?[\w$.]*(assert|expect|eventually|access|Preflight)/i;

/**
 * Whether the function's source returns a value. If so, `undefined` from it is a value that is
 * missing; if not, it only asserts, and `undefined` is how it passes.
 */
export function returnsAValue(work: (...args: never[]) => unknown): boolean {
  let source = String(work).replace(textAndComments, (text) => (text.startsWith('/') ? '' : '""'));
  // From here on the parameters hold no braces or arrows.
  source = source
    .slice(endOfParameters(source))
    .replace(/^\s*=>/, '')
    .trim();
  if (!source.startsWith('{')) return !throwsToSayNo.test(source);
  const returned = withoutInnerFunctions(source).matchAll(/\breturn\b[ \t]*([^\s;}].*)/g);
  return [...returned].some(
    ([, value = '']) => !throwsToSayNo.test(value) && !/^(true|false)\b/.test(value),
  );
}

function endOfParameters(source: string): number {
  const bare = /^(async\s+)?[\w$]+\s*(?==>)/.exec(source);
  return bare ? bare[0].length : endOfBrackets(source, source.indexOf('('));
}

function withoutInnerFunctions(body: string): string {
  const inner = /(=>|\bfunction\b[^{]*)\s*\{/.exec(body);
  if (!inner) return body;
  const end = endOfBrackets(body, inner.index + inner[0].length - 1);
  return body.slice(0, inner.index) + withoutInnerFunctions(body.slice(end));
}

/** Just past the bracket that closes the one at `start`. */
function endOfBrackets(source: string, start: number): number {
  let depth = 0;
  for (let at = start; at < source.length; at++) {
    if ('({'.includes(source.charAt(at))) depth++;
    else if (')}'.includes(source.charAt(at)) && --depth === 0) return at + 1;
  }
  return source.length;
}
