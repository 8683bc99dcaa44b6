import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { DeclaredVariable } from '../../model/definitions.js';
import { Failure } from '../../model/failure.js';
import { didYouMean } from '../../model/words.js';
import { portablePath } from '../../system/files/io.js';
import type { Config, EnvironmentConfig } from '../config-types.js';
import { failureAt, type Document, type KeyPath } from './document.js';

export function chooseEnvironment(config: Config, doc: Document, name: string): EnvironmentConfig {
  const environments = new Map(Object.entries(config.environments ?? {}));
  const chosen = environments.get(name);
  if (chosen) return chosen;
  const known = [...environments.keys()];
  const defined = known.length > 0 ? `There are: ${known.join(', ')}.` : 'None is defined.';
  const advice = didYouMean(name, known) || ` ${defined}`;
  throw new Failure('usage', `There is no environment "${name}".${advice}`, {
    place: known.length > 0 ? doc.placeOf(['environments']) : undefined,
    hint: 'It is chosen by --env or ASSURE_ENV, from "environments" in config.',
  });
}

/** The variables that the top level (an empty `path`) or one environment sets, lowest first. */
export async function variablesOf(
  { env = {}, envFile }: Pick<Config, 'env' | 'envFile'>,
  { doc, path, root }: { doc: Document; path: KeyPath; root: string },
): Promise<DeclaredVariable[]> {
  const from = path.length === 0 ? 'config' : 'environment';
  const written = Object.entries(env).map(([name, value]): DeclaredVariable => {
    return { name, value: String(value), place: doc.placeOf([...path, 'env', name]), from };
  });
  if (envFile === undefined) return written;
  const file = resolve(root, envFile);
  if (existsSync(file)) {
    const { readEnvFile } = await import('./env-file.js');
    return [...written, ...readEnvFile(file, portablePath(root, file), from)];
  }
  // A `.env` is often absent in CI. Without an environment's file, fixers would aim elsewhere.
  if (from === 'config') return written;
  const hint = 'Create it. It may be empty where the real environment has the values.';
  throw failureAt(doc, [...path, 'envFile'], `names ${envFile}, which does not exist.`, hint);
}
