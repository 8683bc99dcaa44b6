import type { GraphNode, Settings } from '../model/definitions.js';
import { Failure } from '../model/failure.js';
import { runners } from '../runners/index.js';
import { requireFewEnough } from './config/nodes.js';
import { nameOf, roleOf } from './files/candidate.js';
import { listFolder, type UserFile } from './files/folder.js';
import { refuseStrays } from './files/strays.js';
import { scriptAssurance, scriptTask } from './files/scripts.js';
import { readSettingsFile } from './text-file.js';

/** A module that is yet to be loaded. */
export interface FoundModule {
  kind: 'assurance' | 'task';
  name: string;
  /** Relative to the project root. */
  file: string;
  /** Absolute. */
  path: string;
}

export interface Discovered {
  /** The scripts. */
  nodes: GraphNode[];
  modules: FoundModule[];
  /** The files in the assure folder that a runner reads, relative to the project root. */
  runnerFiles: string[];
}

/** Reads the assure and tasks folders. None of the user's code runs. */
export function discoverFiles(settings: Settings): Discovered {
  const { root, dirs } = settings;
  const found: Discovered = { nodes: [], modules: [], runnerFiles: [] };
  const files = listFolder(root, dirs.assure, 'deep');
  const used = new Set<UserFile>();
  const fixers = new Map<string, UserFile[]>();
  for (const entry of files.filter(({ stem }) => stem.startsWith('fix_'))) {
    const check = `${entry.folder}/assure_${entry.stem.slice('fix_'.length)}`;
    if (roleOf(entry) === 'script') fixers.set(check, [...(fixers.get(check) ?? []), entry]);
  }

  for (const entry of files) {
    if (runners.some(({ assuranceExtension }) => assuranceExtension === entry.extension)) {
      found.runnerFiles.push(entry.file);
      used.add(entry);
    }
    const role = entry.stem.startsWith('assure_') ? roleOf(entry) : undefined;
    if (!role) continue;
    const name = nameOf(entry, 'assure_');
    used.add(entry);
    if (role === 'module') {
      found.modules.push({ kind: 'assurance', name, file: entry.file, path: entry.path });
      continue;
    }
    const siblings = fixers.get(`${entry.folder}/${entry.stem}`) ?? [];
    for (const fixer of siblings) used.add(fixer);
    found.nodes.push(scriptAssurance(name, entry, siblings));
  }
  refuseStrays(files, used, settings);

  for (const entry of dirs.tasks ? listFolder(root, dirs.tasks, 'shallow') : []) {
    const role =
      /^(assure|fix)_/.test(entry.stem) && dirs.tasks === dirs.assure ? undefined : roleOf(entry);
    if (role === 'script') found.nodes.push(scriptTask(nameOf(entry), entry));
    if (role !== 'module') continue;
    requireExport(entry);
    found.modules.push({ kind: 'task', name: nameOf(entry), file: entry.file, path: entry.path });
  }
  const total = settings.nodes.length + found.nodes.length + found.modules.length;
  requireFewEnough(total, { file: dirs.assure });
  return found;
}

/** Many projects keep programs of their own in tasks/, and to load one is to run it. */
function requireExport({ file, path }: UserFile): void {
  if (/\bexports?\b/.test(readSettingsFile(path, file))) return;
  throw new Failure('usage', `${file} exports nothing, so it is no task, and was not loaded.`, {
    place: { file },
    hint: 'Export a function, or start it with #! to make it a script. If it is only a helper, start its name with _. If the folder is not for assure, write "dirs": { "tasks": false }.',
  });
}
