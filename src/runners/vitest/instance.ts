// Vitest's flag for reporters would replace the user's own, and a plugin can come only from its
// config. So assure takes hold of the instance that its own command makes.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type * as vitest from 'vitest/node';
import { requireIn } from '../steered/inside/plugins.js';

function unknownVersion(): Error {
  return new Error('assure cannot steer this version of Vitest.');
}

/**
 * Has `around` stand in for the command's call of a method. Vitest exports only the type of its
 * class. Its command imports the same file, but must read the config before it makes that call.
 */
export async function aroundCall(
  home: string,
  method: 'start' | 'mergeReports',
  around: (
    instance: vitest.Vitest,
    call: () => Promise<unknown>,
    args: unknown[],
  ) => Promise<unknown>,
): Promise<void> {
  const chunks = join(home, 'dist/chunks');
  const name = readdirSync(chunks).find((file) => /^cli-api\..*\.js$/.test(file));
  const exported = name && ((await import(pathToFileURL(join(chunks, name)).href)) as object);
  const found: unknown = Object.values(exported ?? {}).find(
    (value: unknown) => typeof value === 'function' && value.name === 'Vitest',
  );
  const { prototype = {} } = Object(found) as { prototype?: Record<string, unknown> };
  const original = prototype[method];
  if (typeof original !== 'function') throw unknownVersion();
  prototype[method] = function (this: vitest.Vitest, ...args: unknown[]) {
    prototype[method] = original;
    return around(this, () => original.apply(this, args) as Promise<unknown>, args);
  };
}

/** The list itself, which may be changed. */
export function reportersOf(instance: vitest.Vitest): vitest.Reporter[] {
  const reporters: unknown = Reflect.get(instance, 'reporters');
  if (!Array.isArray(reporters)) throw unknownVersion();
  return reporters as vitest.Reporter[];
}

export function addReporter(instance: vitest.Vitest, reporter: vitest.Reporter): void {
  reportersOf(instance).push(reporter);
}

/** In a blob only a file of type tests has no pool, and a merge would leave it out of the reports. */
export function keepTypeTests({ projects }: vitest.Vitest): void {
  for (const project of projects) {
    const create = project.createSpecification.bind(project);
    project.createSpecification = (path, lines, pool = 'typescript') => create(path, lines, pool);
  }
}

/** Makes these the files that `start` finds. */
export function setFiles(instance: vitest.Vitest, files: vitest.TestSpecification[]): void {
  const finder = Object(Reflect.get(instance, 'specifications')) as Record<string, unknown>;
  if (typeof finder.getRelevantTestSpecifications !== 'function') throw unknownVersion();
  finder.getRelevantTestSpecifications = () => Promise.resolve(files);
}

/** Makes one of Vitest's own reporters. */
export async function builtInReporter(
  home: string,
  name: 'blob' | 'json',
  outputFile: string,
): Promise<vitest.Reporter> {
  const load = async (entry: string): Promise<typeof vitest> =>
    (await import(pathToFileURL(requireIn(home).resolve(entry)).href)) as typeof vitest;
  const api = await load('vitest/node');
  const { ReportersMap } = Object.hasOwn(api, 'ReportersMap')
    ? api
    : await load('vitest/reporters');
  return new ReportersMap[name]({ outputFile });
}
