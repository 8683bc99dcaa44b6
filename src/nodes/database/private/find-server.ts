// Finds an installed server. Nothing is ever downloaded.
import { existsSync, realpathSync, renameSync } from 'node:fs';
import { basename, delimiter, dirname, join } from 'node:path';
import { isRange, isWithin } from '../../../actions/probes/version.js';
import type { Database, Variables } from '../../../model/definitions.js';
import { Failure } from '../../../model/failure.js';
import { digest } from '../../../system/files/digest.js';
import { toolOutput } from '../../../system/process/spawn.js';
import type { DatabaseEngine, KeepPrograms, ServerMake, ServerProgram } from '../engines/engine.js';
import { installCommand } from '../engines/install.js';
import { matchPaths } from '../engines/match-paths.js';
import { markUsed, readNote, removeDataFolder, writeNote, type DataFolders } from './folders.js';

export interface ServerSearch {
  root: string;
  env: Variables;
  folders: DataFolders;
}

/** The newest of the make that the entry asks for, within its `version`. Of equals, the first on PATH. */
export async function findServer(
  node: Database,
  { servers }: DatabaseEngine,
  search: ServerSearch,
): Promise<ServerProgram> {
  const [usual = ''] = Object.keys(servers);
  const { server: name = usual, version: range } = node.private ?? {};
  if (range !== undefined && !(await isRange(range))) {
    const message = `The "version" of "${node.name}" is not a range such as "16" or ">=8.0".`;
    throw new Failure('usage', message, { place: node.place });
  }
  const make = servers[name] as ServerMake;
  const found = await installed(name, make, search);
  for (const program of found)
    if (range === undefined || (await isWithin(program.version, range, name))) return program;
  const versions = [...new Set(found.map(({ version }) => version))].join(', ');
  const lines = [
    `${make.title}${range ? ` ${range}` : ''} is not installed${versions && `, only ${versions}`}`,
    `Install it with: ${installCommand(make.packages, range)}`,
  ];
  for (const [other, otherMake] of Object.entries(servers).filter(([one]) => one !== name)) {
    const [program] = await installed(other, otherMake, search);
    const change = other === usual ? 'remove "server"' : `write "server: ${other}"`;
    if (program)
      lines.push(
        `${program.title} ${program.version} is here. If that is what the project uses, ${change}.`,
      );
  }
  throw new Error(lines.join('\n'));
}

/** Newest first. */
async function installed(
  name: string,
  make: ServerMake,
  search: ServerSearch,
): Promise<ServerProgram[]> {
  const { root, env } = search;
  const packageFolders = packageFoldersOf(root);
  const onPath = (env.PATH ?? '').split(delimiter).filter(Boolean);
  const paths = [
    ...onPath.flatMap((folder) => make.programs.map((program) => join(folder, program))),
    ...make.places(env, packageFolders).flatMap(matchPaths),
    ...((await make.unpack?.(packageFolders, keeper(search))) ?? []),
  ];
  const real = new Set(paths.filter((path) => existsSync(path)).map(realProgram));
  const programs = await Promise.all(
    Array.from(real, async (path) => {
      const said = await toolOutput(path, ['--version'], { timeout: 20_000 });
      const [major, minor = 0, patch = 0] = make.version.exec(said ?? '')?.[1]?.split('.') ?? [];
      const version = `${major}.${minor}.${patch}`;
      return major ? [{ make: name, title: make.title, path, version }] : [];
    }),
  );
  return programs
    .flat()
    .sort((a, b) => b.version.localeCompare(a.version, 'en', { numeric: true }));
}

/** Where its own tools lie beside it. A link to a program of another name stays, since that may act by its name. */
function realProgram(path: string): string {
  const real = realpathSync(path);
  return basename(real) === basename(path)
    ? real
    : join(realpathSync(dirname(path)), basename(path));
}

/** Every `node_modules` from the project upwards. */
function packageFoldersOf(folder: string): string[] {
  const above = dirname(folder) === folder ? [] : packageFoldersOf(dirname(folder));
  return [join(folder, 'node_modules'), ...above].filter((path) => existsSync(path));
}

function keeper({ root, folders }: ServerSearch): KeepPrograms {
  return async (key, fill) => {
    const path = folders.pathOf(digest(key, 10));
    const note = { version: 1, kind: 'programs', usedAt: Date.now() } as const;
    if (readNote(path)) markUsed({ path, note });
    else {
      const draft = folders.make(root);
      try {
        await fill(draft.path);
        writeNote(draft.path, note);
        if (!readNote(path)) await removeDataFolder(path);
        renameSync(draft.path, path);
      } catch (error) {
        await removeDataFolder(draft.path);
        // Another run may have got there first.
        if (!readNote(path)) throw error;
      }
    }
    return path;
  };
}
