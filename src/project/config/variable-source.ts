import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { DeclaredVariable, VariableSource } from '../../model/definitions.js';
import { portablePath } from '../../system/files/io.js';
import type { Config, EnvironmentConfig } from '../config-types.js';
import { readSettingsFile } from '../text-file.js';
import { failureAt, type Document, type KeyPath } from './document.js';
import { parseEnvFile } from './env-file.js';

interface SourceContext {
  doc: Document;
  root: string;
  envExpand?: boolean;
}

/** What the top level (an empty `path`) or one environment declares. A wrong file is refused now. */
export function variableSourceOf(
  { env = {}, envFile = [] }: Pick<Config | EnvironmentConfig, 'env' | 'envFile'>,
  path: KeyPath,
  { doc, root, envExpand }: SourceContext,
): VariableSource {
  const from = path.length === 0 ? 'config' : 'environment';
  const written = Object.entries(env).map(([name, value]): DeclaredVariable => {
    const place = doc.placeOf([...path, 'env', name]);
    return { name, value: String(value), place, from, syntax: 'config' };
  });
  const entries = [envFile].flat().map((entry) => {
    const { path: given, optional = false } = typeof entry === 'string' ? { path: entry } : entry;
    return { file: portablePath(root, resolve(root, given)), optional };
  });
  const files = entries.map(({ file }) => file);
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
    // Without one of its files, fixers would aim at whatever the other files and the defaults name.
    missing: () =>
      entries
        .filter(({ file, optional }) => !optional && !existsSync(resolve(root, file)))
        .map(({ file }) => {
          const hint = `Create it or, if it may be missing, write { "path": "${file}", "optional": true }.`;
          const problem = `names ${file}, which does not exist.`;
          return { file, failure: failureAt(doc, [...path, 'envFile'], problem, hint) };
        }),
  };
  source.read();
  return source;
}
