import { Composer, isAlias, isMap as isYamlMap, isScalar, isSeq, Lexer, Parser } from 'yaml';
import type { Alias, CST, ParsedNode, Scalar, YAMLMap } from 'yaml';
import { limits } from '../../model/limits.js';
import { lineFinder } from '../text-file.js';
import { DocumentBuilder } from './builder.js';
import { isMap } from '../../model/data.js';
import { formatPath, type Document, type KeyPath } from './document.js';

const quoteIt = 'Put the value in quotes.';

/** In the indent or beside a key, as pasting from a web page leaves it. It looks like a space. */
const noBreakSpace = /^[ -]*(?:\w[\w.-]*:?)?\u00a0/m;

export function parseYaml(text: string, file: string): Document {
  return new YamlReader(text, file).read();
}

/** Walks the syntax tree, since the library's own conversion keeps no lines and drops tags. */
class YamlReader {
  private readonly builder: DocumentBuilder;
  private readonly lineAt: (offset: number) => number;
  private readonly anchors = new Map<string, { value: unknown; size: number }>();
  private aliases = 0;

  constructor(
    private readonly text: string,
    private readonly file: string,
  ) {
    this.builder = new DocumentBuilder(file);
    this.lineAt = lineFinder(text);
  }

  read(): Document {
    const refuse = (problem: string, offset: number): never =>
      this.builder.fail(`${this.file} is not valid YAML: ${problem}.`, this.lineAt(offset));
    const pasted = this.text.search(noBreakSpace);
    if (pasted >= 0) refuse('this line has a no-break space in place of a plain one', pasted);
    // The library's own test for repeated keys takes quadratic time.
    const [doc, another] = new Composer({ uniqueKeys: false }).compose(this.tokens(), true);
    if (doc?.errors[0]) refuse(doc.errors[0].message, doc.errors[0].pos[0]);
    if (another) refuse('it has several documents', another.range[0]);
    return this.builder.finish(this.convert(doc?.contents ?? null, []));
  }

  /** Stops at a limit, where the library would first build a whole tree, or overflow on it. */
  private *tokens(): Generator<CST.Token> {
    const parser = new Parser();
    let [entries, commas] = [0, 0];
    for (const lexeme of new Lexer().lex(this.text)) {
      yield* parser.next(lexeme);
      if (lexeme === '-' || lexeme === ':') entries++;
      if (lexeme === ',') commas++;
      if (Math.max(entries, commas) > limits.values)
        this.builder.count(Infinity, this.lineAt(parser.offset));
      // Its stack also holds the document and the value being read.
      if (parser.stack.length > limits.depth + 2) {
        this.builder.descend(Infinity, this.lineAt(parser.offset));
      }
    }
    yield* parser.end();
  }

  private lineOf(node: ParsedNode): number {
    return this.lineAt(node.range[0]);
  }

  private convert(node: ParsedNode | null, path: KeyPath): unknown {
    if (node === null) return null;
    if (isAlias(node)) return this.resolve(node, path);
    // YAML would read `! test -f lock` as `test -f lock`, the opposite check.
    if (node.tag?.startsWith('!')) {
      const message = `${formatPath(path)} starts with "!", which YAML takes for a tag.`;
      this.builder.fail(message, this.lineOf(node), quoteIt);
    }
    const before = this.builder.size;
    if (!isScalar(node)) this.builder.descend(path.length, this.lineOf(node));
    let value: unknown;
    if (isYamlMap(node)) value = this.convertMap(node, path);
    else if (isSeq(node)) value = this.convertList(node.items, path);
    else value = scalarValue(node, path);
    if (node.anchor) this.anchors.set(node.anchor, { value, size: this.builder.size - before });
    return value;
  }

  private resolve(alias: Alias.Parsed, path: KeyPath): unknown {
    const line = this.lineOf(alias);
    const anchor = this.anchors.get(alias.source);
    if (!anchor) {
      const message = `${formatPath(path)} starts with "*", but names no anchor that ends above it.`;
      this.builder.fail(message, line, quoteIt);
    }
    if (++this.aliases > limits.aliases) {
      this.builder.fail(`${this.file} has more than the limit of ${limits.aliases} aliases.`, line);
    }
    this.builder.count(anchor.size, line);
    return anchor.value;
  }

  private convertList(items: ParsedNode[], path: KeyPath): unknown[] {
    const list: unknown[] = [];
    for (const item of items) {
      const at = [...path, list.length];
      this.builder.put(list, at, this.convert(item, at), this.lineOf(item));
    }
    return list;
  }

  private convertMap({ items }: YAMLMap.Parsed, path: KeyPath): object {
    const map: Record<string, unknown> = {};
    const inherited: Record<string, unknown>[] = [];
    for (const { key, value } of items) {
      const line = this.lineOf(key);
      if (!isScalar(key)) {
        this.builder.fail(`${formatPath(path)} has a key that is not text.`, line, quoteIt);
      }
      const at = [...path, key.source];
      const converted = this.convert(value, at);
      const sources = [converted].flat();
      if (key.source === '<<' && sources.every(isMap)) inherited.push(...sources);
      else this.builder.put(map, at, converted, line);
    }
    for (const [key, value] of inherited.flatMap((source) => Object.entries(source))) {
      if (!Object.hasOwn(map, key)) map[key] = value;
    }
    return map;
  }
}

/** `3.10` and `007` stay as written: as numbers they would be another version and another PIN. */
function scalarValue({ value, source }: Scalar.Parsed, path: KeyPath): unknown {
  if (path.includes('json')) return value;
  const altered = typeof value === 'number' && String(value) !== source;
  return altered || (typeof value === 'number' && path.at(-1) === 'version') ? source : value;
}
