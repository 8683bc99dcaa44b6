// The services that `docker compose config` would list, read without Docker.
import { existsSync } from 'node:fs';
import { delimiter, dirname, join, resolve } from 'node:path';
import { isNode, isScalar, parseAllDocuments, visit } from 'yaml';
import { isMap } from '../../model/data.js';
import type { Variables } from '../../model/definitions.js';
import { readText } from '../../system/files/io.js';
import { interpolate, parseComposeEnv } from './variables.js';

/** The values of Compose's `--file`, `--env-file` and `--profile`. */
export interface ComposeFlags {
  files?: string[];
  envFiles?: string[];
  profiles?: string[];
}

export interface ComposeService {
  name: string;
  image?: string;
  /** The TCP ports that have a fixed number on this machine. Those of later files come last. */
  ports: { host?: string; published: number; target: number }[];
  /** With what its `env_file` adds. It may hold secrets. */
  environment: Variables;
  /** All its keys, merged and interpolated. */
  settings: Record<string, unknown>;
}

export interface ComposeProject {
  /** Absolute. */
  files: string[];
  /** Less those whose profile is off. */
  services: ComposeService[];
  /** The variables that have neither a value nor a default. */
  unset: string[];
}

type ComposeData = Record<string, unknown>;

const mapOf = (value: unknown): ComposeData => (isMap(value) ? value : {});
const listOf = (value: unknown): unknown[] => [value ?? []].flat();
const textsOf = (value: unknown): string[] => listOf(value).map(String);

/** The file that Compose takes in this folder, and its override, if they exist. */
export function defaultComposeFiles(folder: string): string[] {
  const [base, override] = [
    'compose.yaml compose.yml docker-compose.yml docker-compose.yaml',
    'compose.override.yml compose.override.yaml docker-compose.override.yml docker-compose.override.yaml',
  ].map((names) => names.split(' ').find((name) => existsSync(join(folder, name))));
  return base ? [base, override ?? []].flat() : [];
}

/** As Compose would read it if run in `cwd` with these flags. Throws what Compose would refuse. */
export function readCompose(
  cwd: string,
  { files = [], envFiles = [], profiles = [] }: ComposeFlags = {},
  env: Partial<Variables> = process.env,
): ComposeProject {
  const unset = new Set<string>();
  const named = envFiles.map((file) => resolve(cwd, file));
  const outer = withEnvFiles(env, dirname(resolve(cwd, files[0] ?? 'compose.yaml')), named);
  const given = files.length > 0 ? files : outer.COMPOSE_FILE?.split(delimiter);
  const paths = (given ?? defaultComposeFiles(cwd)).map((file) => resolve(cwd, file));
  const folder = dirname(paths[0] ?? cwd);
  const variables = withEnvFiles(outer, folder, named);
  const active = profiles.length > 0 ? profiles : (variables.COMPOSE_PROFILES?.split(',') ?? []);
  const isOn = (own: string[]): boolean =>
    own.length === 0 || active.some((one) => one === '*' || own.includes(one.trim()));
  const services = Object.entries(servicesIn(paths, folder, variables, unset))
    .filter(([, settings]) => isMap(settings) && isOn(textsOf(settings.profiles)))
    .map(([name, settings]) => serviceOf(name, mapOf(settings), variables));
  return { files: paths, services, unset: [...unset] };
}

/** `env` outranks the files. With none named, the folder's `.env` is read. */
function withEnvFiles(
  env: Partial<Variables>,
  folder: string,
  named: string[],
): Partial<Variables> {
  const files = named.length > 0 ? named : [join(folder, '.env')].filter(existsSync);
  return { ...readEnvFiles(files, env), ...env };
}

function readEnvFiles(files: string[], env: Partial<Variables>): Variables {
  const all: Variables = {};
  for (const file of files)
    Object.assign(
      all,
      parseComposeEnv(readText(file), (name) => env[name] ?? all[name]),
    );
  return all;
}

/** `trail` has the includes and the bases that led here, by which a cycle is known. */
function servicesIn(
  files: string[],
  folder: string,
  env: Partial<Variables>,
  unset: Set<string>,
  trail: string[] = [],
): ComposeData {
  if (files.some((file) => trail.includes(file))) throw new Error('it includes itself');
  const extended = (
    file: string,
    home: string,
    all: unknown,
    name: string,
    seen: string[],
  ): unknown => {
    const settings = mapOf(all)[name];
    if (!isMap(settings)) return settings;
    if (seen.includes(file + name)) throw new Error(`the service ${name} extends itself`);
    const { extends: base, ...own } = settings;
    for (const key of ['env_file', '!env_file'].filter((one) => one in own)) {
      own[key] = listOf(own[key])
        .map((entry) => (isMap(entry) ? entry : { path: entry }))
        .map((entry) => ({ ...entry, path: resolve(home, String(entry.path)) }));
    }
    if (base === undefined) return own;
    const { service, file: other } = isMap(base) ? base : { service: base, file: undefined };
    const path = typeof other === 'string' ? resolve(home, other) : file;
    const [there, others] =
      path === file ? [home, all] : [dirname(path), documentsIn(path, env, unset)[0]?.services];
    const inherited = extended(path, there, others, String(service), [...seen, file + name]);
    return merged(merged({}, mapOf(inherited)), own);
  };
  let services: ComposeData = {};
  for (const file of files) {
    for (const document of documentsIn(file, env, unset)) {
      for (const entry of listOf(document.include)) {
        const keys = isMap(entry) ? entry : { path: entry };
        const pathsOf = (key: string): string[] =>
          textsOf(keys[key]).map((one) => resolve(folder, one));
        const home = pathsOf('project_directory')[0] ?? dirname(pathsOf('path')[0] ?? '');
        const own = withEnvFiles(env, home, pathsOf('env_file'));
        const included = servicesIn(pathsOf('path'), home, own, unset, [...trail, file]);
        for (const [name, settings] of Object.entries(included)) {
          const environment = environmentOf(mapOf(settings), own);
          services[name] = { ...mapOf(settings), environment, env_file: [] };
        }
      }
      for (const name of Object.keys(mapOf(document.services)))
        services = merged(services, {
          [name]: extended(file, folder, document.services, name, []),
        });
    }
  }
  return services;
}

/** Interpolated. The key of a value that is tagged `!override` or `!reset` gains a `!`. */
function documentsIn(file: string, env: Partial<Variables>, unset: Set<string>): ComposeData[] {
  const lookUp = (name: string, isNeeded: boolean): string | undefined => {
    if (isNeeded && env[name] === undefined) unset.add(name);
    return env[name];
  };
  return parseAllDocuments(readText(file), { merge: true }).map((document) => {
    const [error] = document.errors;
    if (error) throw new Error(`it is not valid YAML: ${error.message.split(/:?\n/)[0]}`);
    visit(document, {
      Pair(_, pair) {
        const tag = isNode(pair.value) ? pair.value.tag : undefined;
        if (!isScalar(pair.key) || (tag !== '!reset' && tag !== '!override')) return;
        pair.key.value = `!${String(pair.key.value)}`;
        if (tag === '!reset') pair.value = null;
      },
      Scalar(place, node) {
        if (place !== 'key' && typeof node.value === 'string')
          node.value = interpolate(node.value, lookUp);
      },
    });
    return mapOf(document.toJS({ maxAliasCount: 10_000 }));
  });
}

function merged(base: ComposeData, over: ComposeData): ComposeData {
  const result = { ...base };
  for (const [written, given] of Object.entries(over)) {
    const key = written.replace(/^!/, '');
    const value =
      key === 'environment' && Array.isArray(given)
        ? Object.fromEntries(textsOf(given).map((pair) => pair.split(/=(.*)/s) as [string, string]))
        : given;
    const old = key === written ? result[key] : undefined;
    if (key !== written && value === null) delete result[key];
    else if (isMap(value)) result[key] = merged(mapOf(old), value);
    else if (/^(ports|env_file|profiles)$/.test(key))
      result[key] = [...listOf(old), ...listOf(value)];
    else result[key] = value ?? (isMap(old) ? old : value);
  }
  return result;
}

function serviceOf(name: string, settings: ComposeData, env: Partial<Variables>): ComposeService {
  const { image, build, provider, ports } = settings;
  if (!image && !build && !provider)
    throw new Error(`the service ${name} has neither an image nor a build`);
  if (listOf(ports).some((port) => typeof port === 'string' && /(^|:)$/.test(port)))
    throw new Error(`a port of the service ${name} is empty, as when its variable is not set`);
  const all = new Map(
    listOf(ports)
      .flatMap(portsOf)
      .map((port) => [JSON.stringify(port), port]),
  );
  const environment = environmentOf(settings, env);
  return { name, image: textsOf(image)[0], ports: [...all.values()], environment, settings };
}

function environmentOf(settings: ComposeData, env: Partial<Variables>): Variables {
  // Compose needs a service's env file only to start that service.
  const files = listOf(settings.env_file).map((entry) => String(mapOf(entry).path));
  const environment = readEnvFiles(files.filter(existsSync), env);
  for (const [key, written] of Object.entries(mapOf(settings.environment))) {
    const value = (written as string | number | boolean | undefined) ?? env[key];
    if (value === undefined) delete environment[key];
    else environment[key] = String(value);
  }
  return environment;
}

/** The short form is `[HOST:]PUBLISHED:TARGET[/PROTOCOL]`, and either port may be a range. */
function portsOf(entry: unknown): ComposeService['ports'] {
  const short = /^(?:\[?(.*?)\]?:)?([\d-]+):([\d-]+)(?:\/(\w+))?$/.exec(String(entry)) ?? [];
  const [host, published, target, protocol = 'tcp'] = isMap(entry)
    ? [entry.host_ip, entry.published, entry.target, entry.protocol].map((one) => textsOf(one)[0])
    : short.slice(1);
  const [from = 0, to = from] = (published ?? '').split('-').map(Number);
  const [first = 0, last = first] = (target ?? '').split('-').map(Number);
  // Docker picks among the ports of a range that leads to one target.
  if (!from || protocol.toLowerCase() !== 'tcp' || to - from !== last - first) return [];
  return Array.from({ length: to - from + 1 }, (_, at) => ({
    ...(host && { host }),
    published: from + at,
    target: first + at,
  }));
}
