import { statSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import type { GraphNode, Settings } from '../model/definitions.js';
import { parseDuration } from '../model/duration.js';
import { checkDatabases } from '../nodes/database/replaced.js';
import { portablePath } from '../system/files/io.js';
import type { Config } from './config-types.js';
import { failureAt, type Document } from './config/document.js';
import { chooseEnvironment, namesProduction } from './config/environment.js';
import { loadConfig } from './config/locate.js';
import { readManifest } from './config/manifest.js';
import {
  assuranceOf,
  checkOf,
  databaseOf,
  fixOf,
  requireFewEnough,
  taskOf,
} from './config/nodes.js';
import { poolsOf } from './config/pools.js';
import { configSchema } from './config/schema.js';
import { suitesOf } from './config/suites.js';
import { validate } from './config/validate.js';
import { variableSourceOf } from './config/variable-source.js';

const noConfig: Document = { data: {}, placeOf: () => ({ file: '.' }) };

/** Finds, reads and checks the config, afresh on each call. */
export async function loadSettings(options: {
  cwd: string;
  configFile?: string;
  environment?: string;
  /** Interrupts a JavaScript or TypeScript config that is slow to load. */
  signal?: AbortSignal;
}): Promise<Settings> {
  const { cwd, configFile, environment, signal } = options;
  return settingsOf(await loadConfig(cwd, configFile, signal), environment);
}

export function settingsOf(
  { root, configFile, doc = noConfig }: Awaited<ReturnType<typeof loadConfig>>,
  environment?: string,
): Settings {
  const config = validate(configSchema, doc);
  const chosen = environment === undefined ? {} : chooseEnvironment(config, doc, environment);
  const { pools, assurances } = poolsOf(config, doc, environment);
  const nodes = [...nodesOf(config, doc), ...assurances];
  requireFewEnough(nodes.length, doc.placeOf(['assurances']));
  checkDatabases(nodes);
  const watched = Object.entries(config.watch?.map ?? {});
  const origin = { doc, root, envExpand: config.envExpand };
  return {
    root,
    configFile,
    project: config.project ?? packageName(root) ?? basename(root),
    environment,
    environments: Object.keys(config.environments ?? {}),
    strict: config.strict ?? false,
    fence: config.fence ?? true,
    variableSources: [
      variableSourceOf(config, [], origin),
      variableSourceOf(chosen, ['environments', environment ?? ''], origin),
    ],
    fixPolicy: chosen.fix ?? !namesProduction(environment ?? ''),
    secrets: config.secrets ?? [],
    dirs: {
      assure: folderOf('assure', config, doc, root),
      tasks: config.dirs?.tasks === false ? undefined : folderOf('tasks', config, doc, root),
    },
    nodes,
    pools,
    suites: suitesOf(config, doc, root),
    locks: {
      waitMs: parseDuration(config.locks?.wait) ?? 600_000,
      expiryMs: parseDuration(config.locks?.expiry) ?? 10_000,
    },
    watch: {
      map: Object.fromEntries(watched.map(([glob, tests]) => [glob, [tests].flat()])),
      ignore: config.watch?.ignore ?? [],
    },
  };
}

function nodesOf(
  { assurances = {}, databases = {}, tasks = {} }: Config,
  doc: Document,
): GraphNode[] {
  return [
    ...Object.entries(assurances).map(([name, written]) => {
      const place = doc.placeOf(['assurances', name]);
      const actions = { check: checkOf(written.check, name), fix: fixOf(written.fix) };
      return assuranceOf({ name, place, ...actions }, written);
    }),
    ...Object.entries(databases).map(([name, written]) =>
      databaseOf({ name, place: doc.placeOf(['databases', name]) }, written),
    ),
    ...Object.entries(tasks).map(([name, written]) => {
      const place = doc.placeOf(['tasks', name]);
      return taskOf({ name, place, run: { kind: 'command', command: written.run } }, written);
    }),
  ];
}

function packageName(root: string): string | undefined {
  const { name } = readManifest(root, 'package.json');
  return typeof name === 'string' && name !== '' ? name : undefined;
}

/** A conventional folder may be absent. One that config names must be there. */
function folderOf(kind: 'assure' | 'tasks', config: Config, doc: Document, root: string): string {
  const named = config.dirs?.[kind];
  if (!named) return kind;
  const path = resolve(root, named);
  if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) {
    return portablePath(root, path) || '.';
  }
  throw failureAt(doc, ['dirs', kind], `names ${named}, which is not a folder.`);
}
