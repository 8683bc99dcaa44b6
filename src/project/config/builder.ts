import { Failure } from '../../model/failure.js';
import { limits } from '../../model/limits.js';
import { formatPath, parsedDocument, type Document, type KeyLines } from './document.js';
import { holdsNul, type KeyPath } from './document.js';

export type Container = Record<string, unknown> | unknown[];

/** Builds the data of a JSON or YAML file, keeping its lines and refusing what would lose a key. */
export class DocumentBuilder {
  private readonly lines: KeyLines = new WeakMap();
  private values = 0;

  constructor(private readonly file: string) {}

  fail(message: string, line: number, hint?: string): never {
    throw new Failure('usage', message, { place: { file: this.file, line }, hint });
  }

  /** To be called before going into an object or list. */
  descend(depth: number, line: number): void {
    if (depth < limits.depth) return;
    this.fail(`${this.file} is nested deeper than the limit of ${limits.depth} levels.`, line);
  }

  /** `path` ends in the key or index that the value gets. */
  put(container: Container, path: KeyPath, value: unknown, line: number): void {
    const key = path.at(-1) ?? '';
    const lines = this.lines.get(container) ?? new Map<string | number, number>();
    const first = lines.get(key);
    if (first !== undefined) {
      const message = `${formatPath(path)} is written twice, on lines ${first} and ${line}.`;
      this.fail(message, line, 'The second would replace the first. Merge or rename them.');
    }
    if (key === '__proto__') this.fail(`${formatPath(path)} is a reserved key.`, line);
    if (typeof value === 'string' && value.includes('\0')) {
      this.fail(`${formatPath(path)} ${holdsNul}`, line);
    }
    this.count(1, line);
    this.lines.set(container, lines.set(key, line));
    (container as Record<string, unknown>)[key] = value;
  }

  get size(): number {
    return this.values;
  }

  count(values: number, line: number): void {
    this.values += values;
    if (this.values <= limits.values) return;
    this.fail(`${this.file} holds more than the limit of ${limits.values} values.`, line);
  }

  finish(data: unknown): Document {
    return parsedDocument(this.file, data, this.lines);
  }
}
