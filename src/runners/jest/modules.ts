import { writeFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import type { SequencerClass } from './sequencer.js';

/** Jest takes a class only as the path of a module. */
export function moduleOf(file: string, value: unknown): string {
  const key = `assure.jest.${file}`;
  Reflect.set(globalThis, Symbol.for(key), value);
  writeFileSync(file, `module.exports = globalThis[Symbol.for(${JSON.stringify(key)})];`);
  return file;
}

export async function loadClass(path: string): Promise<SequencerClass> {
  let loaded = (await import(pathToFileURL(path).href)) as { default?: unknown };
  while (loaded.default) loaded = loaded.default;
  return loaded as SequencerClass;
}
