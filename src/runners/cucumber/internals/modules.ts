// Every use of cucumber-js beyond its documented API is in this folder. That API can only read and
// run a whole suite, hooks and all; one scenario at a time takes the runtime underneath it. The
// paths are exported by the package, and are the same in versions 11.2 to 13.
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import type { Envelope } from '@cucumber/messages';
import { projectFolder } from '../pristine.js';

interface Gherkin {
  makeSourceEnvelope(data: string, uri: string): Required<Pick<Envelope, 'source'>>;
  generateMessages(data: string, uri: string, mediaType: string, options: object): Envelope[];
}

const fromProject = createRequire(join(projectFolder, 'package.json'));
const manifest = fromProject.resolve('@cucumber/cucumber/package.json');
const fromCucumber = createRequire(manifest);
export const logger = { debug() {}, info() {}, warn() {}, error() {} };

const loaded = new Map<string, unknown>();

/** The module's exports, once it is known that `name` is among them. */
export function internal<Name extends string, Value>(
  path: string,
  name: Name,
): Record<Name, Value> {
  if (!loaded.has(path)) {
    // Most are loaded already, and looking for one again would go through a suite's patched `fs`.
    const file = join(dirname(manifest), 'lib', `${path}.js`);
    loaded.set(path, fromCucumber.cache[file]?.exports ?? fromCucumber(file));
  }
  const exported = loaded.get(path) as Record<Name, Value>;
  if (exported[name] !== undefined) return exported;
  throw new Error(`assure cannot drive this version of cucumber-js: lib/${path}.js has no ${name}`);
}

/** Loads cucumber-js before any of the user's code can patch `fs` or change the working folder. */
export function loadCucumber(): void {
  fromProject('@cucumber/cucumber');
  api();
  gherkin();
}

export function api(): typeof import('@cucumber/cucumber/api') {
  return fromProject('@cucumber/cucumber/api') as typeof import('@cucumber/cucumber/api');
}

let parser: Gherkin | undefined;

export function gherkin(): Gherkin {
  return (parser ??= fromCucumber('@cucumber/gherkin') as Gherkin);
}

export function majorVersion(): number {
  return parseInt((fromProject(manifest) as { version: string }).version);
}
