import { printParseErrorCode, visit } from 'jsonc-parser';
import { DocumentBuilder, type Container } from './builder.js';
import type { Document, KeyPath } from './document.js';

const problems: Record<string, string> = {
  PropertyNameExpected: 'a key in double quotes is missing',
  CloseBraceExpected: 'a } is missing',
  CloseBracketExpected: 'a ] is missing',
  EndOfFileExpected: 'there is more after the closing }',
  UnexpectedEndOfString: 'a closing quote is missing',
  InvalidEscapeCharacter: 'a backslash must be written \\\\',
  InvalidUnicode: 'a backslash must be written \\\\',
  InvalidCharacter: 'a tab inside quotes must be written \\t',
};

/** JSON with comments and trailing commas. Given `only`, other top-level keys may repeat. */
export function parseJson(text: string, file: string, only?: string): Document {
  const builder = new DocumentBuilder(file);
  const open: { container: Container; path: KeyPath }[] = [];
  let property = { key: '', line: 1 };
  let data: unknown;

  const add = (value: unknown, line: number): KeyPath => {
    const parent = open.at(-1);
    if (!parent) {
      data = value;
      return [];
    }
    const { container } = parent;
    const slot = Array.isArray(container) ? { key: container.length, line } : property;
    const path = [...parent.path, slot.key];
    if (only === undefined || path[0] === only) builder.put(container, path, value, slot.line);
    else (container as Record<string, unknown>)[slot.key] = value;
    return path;
  };
  const begin = (container: Container, line: number): void => {
    const path = add(container, line);
    builder.descend(path.length, line);
    open.push({ container, path });
  };

  visit(
    // Text pasted from a web page is often indented with no-break spaces.
    text.replace(/^[ \t\u00a0]+/gm, (indent) => ' '.repeat(indent.length)),
    {
      onObjectBegin: (_offset, _length, row) => begin({}, row + 1),
      onArrayBegin: (_offset, _length, row) => begin([], row + 1),
      onObjectEnd: () => void open.pop(),
      onArrayEnd: () => void open.pop(),
      onObjectProperty: (key, _offset, _length, row) => void (property = { key, line: row + 1 }),
      onLiteralValue: (value, _offset, _length, row) => void add(value, row + 1),
      onError: (code, offset, _length, row, column) => {
        const name = printParseErrorCode(code);
        const symbol = `${text[offset]} cannot stand outside straight double quotes`;
        const problem =
          name === 'InvalidSymbol'
            ? symbol
            : (problems[name] ?? name.replace(/\B[A-Z]/g, ' $&').toLowerCase());
        builder.fail(`${file} is not valid JSON: ${problem} (column ${column + 1}).`, row + 1);
      },
    },
    { allowTrailingComma: true, allowEmptyContent: true },
  );
  return builder.finish(data);
}
