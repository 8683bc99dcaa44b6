import { Failure } from '../../model/failure.js';

/** The shell that reads commands. */
export type Dialect = 'posix' | 'cmd';

export const localDialect: Dialect = process.platform === 'win32' ? 'cmd' : 'posix';

/** Any text as one word, which the shell hands to the program unchanged. */
export function quote(text: string, dialect: Dialect): string {
  return dialect === 'posix' ? `'${text.replaceAll("'", `'\\''`)}'` : quoteForCmd(text);
}

/**
 * Double quotes, unlike carets, survive the second reading that a `.cmd` shim gives its arguments.
 * Only `%` is still live inside them, so it goes outside, behind a caret.
 */
function quoteForCmd(text: string): string {
  if (/[\r\n]/.test(text)) {
    throw new Failure('usage', `cmd.exe cannot pass on the line break in ${JSON.stringify(text)}.`);
  }
  const inQuotes = (piece: string): string => `"${piece.replace(/(\\*)("|$)/g, '$1$1$2$2')}"`;
  return text.split('%').map(inQuotes).join('^%');
}

/** The quote that is still open at the end of some command text, or nothing. */
export function openQuote(text: string, dialect: Dialect): string {
  let open = '';
  for (let at = 0; at < text.length; at++) {
    const char = text.charAt(at);
    const escapes = dialect === 'posix' ? char === '\\' && open !== "'" : char === '^' && !open;
    const startsComment =
      dialect === 'posix' && !open && char === '#' && text.charAt(at - 1).trim() === '';
    if (escapes) at++;
    else if (startsComment) at = `${text}\n`.indexOf('\n', at);
    else if (char === open) open = '';
    else if (!open && (char === '"' || (char === "'" && dialect === 'posix'))) open = char;
  }
  return open;
}
