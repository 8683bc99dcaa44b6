import { createRequire } from 'node:module';
import { dirname, resolve } from 'node:path';
import { isMap } from '../model/data.js';
import { readText } from '../system/files/io.js';
import { isCode } from '../system/git/path-kinds.js';
import { statsOf } from '../system/files/stats.js';
import { walk } from './walk.js';

const defaultFiles = ['compose', 'docker-compose'].flatMap((stem) =>
  ['yaml', 'yml', 'override.yaml', 'override.yml'].map((ending) => `${stem}.${ending}`),
);

/** Whether `docker compose ARGS` may build or mount the project's code. True if that cannot be read. */
export function composeRunsSource(args: string[], root: string): boolean {
  const given = args.flatMap((word, at) =>
    /^(-f|--file)$/.test(args[at - 1] ?? '') ? word : (/^--file=(.+)/.exec(word)?.[1] ?? []),
  );
  const files = (
    given.length > 0 ? given : defaultFiles.filter((file) => statsOf(resolve(root, file)))
  ).map((file) => resolve(root, file));
  try {
    // Loaded only here, so that a project with no Compose file and no YAML config never waits for it.
    const { parse } = createRequire(import.meta.url)('yaml') as typeof import('yaml');
    const documents = files.map(
      (file) =>
        parse(readText(file), { merge: true, logLevel: 'error' }) as Record<string, unknown>,
    );
    if (documents.length === 0 || documents.some(({ include }) => include)) return true;
    const services = documents.flatMap((one) =>
      Object.entries(isMap(one.services) ? one.services : {}),
    );
    const all = services.map(([name]) => name);
    const named = all.filter((name) => args.includes(name));
    const started = new Set(named.length > 0 ? named : all);
    for (const name of started) {
      for (const [, service] of services.filter(([other]) => other === name)) {
        const {
          build,
          extends: base,
          volumes,
          depends_on: needs,
        } = isMap(service) ? service : ({} as Record<string, unknown>);
        const mounts = Array.isArray(volumes) ? volumes : [];
        if (build || base || mounts.some((volume) => mountsCode(volume, dirname(files[0] ?? root))))
          return true;
        for (const need of Array.isArray(needs) ? needs : Object.keys(needs ?? {}))
          started.add(String(need));
      }
    }
    return false;
  } catch {
    return true;
  }
}

/** A database's data folder, or its scripts for the first start, are not the project's code. */
function mountsCode(volume: unknown, folder: string): boolean {
  const source = String(isMap(volume) ? volume.source : volume).replace(/:.*/, '');
  if (/^\$\{?PWD/.test(source)) return true;
  if (!source.startsWith('.')) return false;
  const files = statsOf(resolve(folder, source))?.isDirectory() ? walk(folder, source) : [source];
  return files.some((file) => isCode(file) && !/\.(sql|sh)$/.test(file));
}
