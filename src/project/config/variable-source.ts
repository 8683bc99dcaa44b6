import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { DeclaredVariable, VariableSource } from '../../model/definitions.js';
import type { Failure } from '../../model/failure.js';
import { portablePath } from '../../system/files/io.js';
import type { Config, EnvironmentConfig } from '../config-types.js';
import { readSettingsFile } from '../text-file.js';
import { failureAt, type Document, type KeyPath } from './document.js';

interface SourceContext {
  doc: Document;
  root: string;
  envExpand?: boolean;
}

/** What the top level (an empty `path`) or one environment declares. A wrong file is refused now. */
export async function variableSourceOf(
  { env = {}, envFile = [] }: Pick<Config | EnvironmentConfig, 'env' | 'envFile'>,
  path: KeyPath,
  { doc, root, envExpand }: SourceContext,
): Promise<VariableSource> {
  const from = path.length === 0 ? 'config' : 'environment';
  const written = Object.entries(env).map(([name, value]): DeclaredVariable => {
    const place = doc.placeOf([...path, 'env', name]);
    return { name, value: String(value), place, from, syntax: 'config' };
  });
  const files = [envFile].flat().map((file) => portablePath(root, resolve(root, file)));
  if (files.length === 0) return { files, read: () => written, absence: () => undefined };

  const { parseEnvFile } = await import('./env-file.js');
  const syntax = envExpand ? 'dotenv' : envExpand === false ? 'literal' : 'unexpanded';
  const present = (): string[] => files.filter((file) => existsSync(resolve(root, file)));
  let last: { key: string; variables: DeclaredVariable[] } | undefined;
  const source: VariableSource = {
    files,
    read() {
      // The text decides, since a rewrite within one clock tick leaves size and time as they were.
      const texts = present().map((file) => [file, readSettingsFile(resolve(root, file), file)]);
      const key = texts.flat().join('\0');
      if (last?.key === key) return last.variables;
      const fromFiles = texts.flatMap(([file = '', text = '']) => parseEnvFile(text, file));
      const variables = fromFiles.map((one): DeclaredVariable => ({ ...one, from, syntax }));
      return (last = { key, variables: [...written, ...variables] }).variables;
    },
    absence(): Failure | undefined {
      // A `.env` is often absent in CI. Without an environment's file, fixers would aim elsewhere.
      if (from === 'config' || present().length > 0) return undefined;
      const [problem, which] =
        files.length === 1 ? ['which does not exist', 'it'] : ['none of which exists', 'one'];
      const hint = `Create ${which}. It may be empty where the real environment has the values.`;
      return failureAt(doc, [...path, 'envFile'], `names ${files.join(', ')}, ${problem}.`, hint);
    },
  };
  source.read();
  return source;
}
