import { limits } from '../../model/limits.js';
import { holdsNul, type KeyPath } from './document.js';

export class NotPlainData extends Error {
  constructor(
    readonly path: KeyPath,
    problem: string,
  ) {
    super(problem);
  }
}

/** What code exported, as JSON data. Whatever JSON would silently drop or change is refused. */
export function plainData(exported: unknown): unknown {
  let values = 0;
  const copy = (value: unknown, path: KeyPath): unknown => {
    const refuse = (problem: string, at: KeyPath = path): never => {
      throw new NotPlainData(at, problem);
    };
    if (++values > limits.values)
      refuse(`holds more than the limit of ${limits.values} values.`, []);
    if (path.at(-1) === '__proto__') refuse('is a reserved key.');
    if (typeof value === 'function') return { $function: true };
    if (typeof value === 'string' && value.includes('\0')) refuse(holdsNul);
    if (typeof value === 'string' || typeof value === 'boolean') return value;
    if (typeof value === 'number') return Number.isFinite(value) ? value : refuse(`is ${value}.`);
    if (value === null || value === undefined) return null;
    if (path.length >= limits.depth) {
      refuse(`is nested deeper than the limit of ${limits.depth} levels.`, path.slice(0, 4));
    }
    if (Array.isArray(value)) return Array.from(value, (item, at) => copy(item, [...path, at]));
    const kind = Object.prototype.toString.call(value).slice('[object '.length, -1);
    if (kind !== 'Object' && kind !== 'Module') refuse(`must be plain data, but is a ${kind}.`);
    const parent: unknown = Object.getPrototypeOf(value);
    if (Object.keys(parent ?? {}).length > 0) refuse('inherits keys, which would be lost.');
    const entries = Object.entries(value).filter(([, item]) => item !== undefined);
    return Object.fromEntries(entries.map(([key, item]) => [key, copy(item, [...path, key])]));
  };
  return copy(exported, []);
}
