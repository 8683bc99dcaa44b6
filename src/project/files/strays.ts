import { actionsOf } from '../../actions/source.js';
import { existsSync } from 'node:fs';
import { join, posix } from 'node:path';
import type { Settings } from '../../model/definitions.js';
import { describeAction } from '../../model/describe.js';
import { Failure } from '../../model/failure.js';
import { readText } from '../../system/files/io.js';
import { reading } from '../text-file.js';
import { moduleExtension, roleOf } from './candidate.js';
import { listWithHelpers, type UserFile } from './folder.js';

const data = /^\.(json[cl5]?|ya?ml|toml|sql|csv|tsv|txt|xml|html|env|log|png|jpg|svg)$/i;
const stepDefinitions = /(^|[-_.])steps?$/i;

/** `assure-db`, `Assure_DB`, `asure_db`, `assureDb` and `db.assure`; the group is the name. */
const likeACheck = [
  /^(?:a+s+(?:ur+e?|rue|uer)s?|assurance)[-_. ]+(.*)/i,
  /^[aA]ssure([A-Z].*)/,
  /^(.+)[-_. ]assur(?:e|ance)$/i,
];
const likeAFixer = [/^fix(?:er)?[-_. ]+(.*)/i, /^[fF]ix([A-Z].*)/, /^(.+)[-_. ]fix$/i];

const orHelper = 'If it is only a helper, start its name with _.';

/** Refuses a file that looks meant as an assurance or a fixer, but would be passed over. */
export function refuseStrays(files: UserFile[], used: Set<UserFile>, settings: Settings): void {
  const checks = new Map<string, UserFile>();
  for (const entry of used) checks.set(entry.stem.toLowerCase(), entry);
  for (const entry of files) {
    if (used.has(entry) || entry.file === settings.configFile) continue;
    const advice = adviceOn(entry, (name) => checks.get(`assure_${name.toLowerCase()}`));
    const stray = advice ?? unusedScript(entry, files, settings) ?? unusedModule(entry, settings);
    if (!stray) continue;
    throw new Failure('usage', `${entry.file} would never run: ${stray.reason}.`, {
      place: { file: entry.file },
      hint: `${stray.remedy} ${orHelper}`,
    });
  }
}

interface Advice {
  reason: string;
  remedy: string;
}

function adviceOn(
  entry: UserFile,
  checkNamed: (name: string) => UserFile | undefined,
): Advice | undefined {
  const { stem, extension } = entry;
  const nameBy = (patterns: RegExp[]): string | undefined =>
    patterns.map((pattern) => pattern.exec(stem)?.[1]).find((name) => name !== undefined);
  const [asCheck, asFixer] = [nameBy(likeACheck), nameBy(likeAFixer)];
  const name = asCheck ?? asFixer;
  if (/^\.(features?|feture|gherkin)$/i.test(extension)) {
    return { reason: 'only .feature files are read', remedy: `Rename it ${stem}.feature.` };
  }
  if (name === undefined || stepDefinitions.test(stem)) return undefined;
  const check = checkNamed(name);
  if (data.test(extension) && (check || !stem.startsWith('assure_'))) return undefined;

  const proper = `${asCheck === undefined ? 'fix' : 'assure'}_${name}${extension.toLowerCase()}`;
  if (asCheck === undefined) {
    if (!check) {
      const remedy = `Write its check as assure_${name}.sh.`;
      return { reason: `it has no check beside it, and a fixer runs only after one`, remedy };
    }
    if (roleOf(check) !== 'script') {
      const where = check.extension === '.feature' ? 'as @fix scenarios' : 'as its "fix"';
      return { reason: `${check.file} is not a script`, remedy: `Give it the fixer ${where}.` };
    }
    const sibling = `${check.folder}/fix_${check.stem.slice('assure_'.length)}${extension}`;
    if (sibling !== entry.file) {
      return { reason: 'a fixer is fix_NAME, beside its check', remedy: `Rename it ${sibling}.` };
    }
  } else if (proper !== stem + extension) {
    return { reason: 'an assurance is named assure_NAME', remedy: `Rename it ${proper}.` };
  }
  const shebang = `#!/usr/bin/env ${moduleExtension.test(extension) ? 'node' : 'python3'}`;
  return {
    reason: 'nothing says how to run it',
    remedy: `Give it a first line such as ${shebang}.`,
  };
}

/** A script at the top of the folder, such as `db.sh`, that nothing calls. */
function unusedScript(entry: UserFile, files: UserFile[], settings: Settings): Advice | undefined {
  if (entry.folder !== settings.dirs.assure || entry.folder === settings.dirs.tasks)
    return undefined;
  if (roleOf(entry) !== 'script') return undefined;
  const name = entry.stem + entry.extension;
  const mentions = (other: UserFile): boolean =>
    other !== entry &&
    roleOf(other) !== undefined &&
    reading(other.file, () => readText(other.path)).includes(name);
  if (configMentions(name, settings)) return undefined;
  if (files.some(mentions)) return undefined;
  return {
    reason: 'it is not named assure_NAME, and no assurance calls it',
    remedy: `Rename it assure_${name}.`,
  };
}

function configMentions(name: string, { nodes }: Settings): boolean {
  return nodes
    .flatMap((node) => actionsOf(node))
    .some((action) => describeAction(action).includes(name));
}

const definesAssurance = [
  /\bdefineAssurance\s*\(/,
  /(export\s+default|module\.exports\s*=|export\s*=)\s*\{[^]*?(?<![.\w])check\s*[(:,}]/,
  /\b(?:const|let|var)\s+(\w+)[^=\n]*=\s*\{[^]*?(?<![.\w])check\s*[(:,}][^]*(export\s+default|module\.exports\s*=)\s*\1\b/,
];

/** A module such as `db.ts` that defines an assurance, and that nothing imports. */
function unusedModule(entry: UserFile, settings: Settings): Advice | undefined {
  const { root, dirs, configFile } = settings;
  if (roleOf(entry) !== 'module' || entry.folder === dirs.tasks) return undefined;
  if (entry.folder.slice(dirs.assure.length).includes('/_')) return undefined;
  const textOf = ({ file, path }: Pick<UserFile, 'file' | 'path'>): string =>
    reading(file, () => readText(path)).replace(/^\s*(\/\/|\/?\*).*/gm, '');
  const text = textOf(entry);
  if (!definesAssurance.some((pattern) => pattern.test(text))) return undefined;
  if (configMentions(entry.stem + entry.extension, settings)) return undefined;
  const names = [entry.stem, ...(entry.stem === 'index' ? [posix.basename(entry.folder)] : [])];
  const imports = (source: string): boolean =>
    [...source.matchAll(/\/([^/'"`\s]+?)(?:\.[cm]?[jt]s)?(?=['"`\s])/g)].some(([, name = '']) =>
      names.includes(name),
    );
  const others = [
    ...listWithHelpers(root, dirs.assure, 'deep'),
    ...(dirs.tasks ? listWithHelpers(root, dirs.tasks, 'shallow') : []),
  ].filter((other) => other.path !== entry.path && existsSync(other.path) && roleOf(other));
  const config = configFile ? [{ file: configFile, path: join(root, configFile) }] : [];
  if ([...others, ...config].some((other) => imports(textOf(other)))) return undefined;
  const name = entry.stem.replace(/^check[-_.]|[-_.]check$/, '');
  return {
    reason: 'it defines an assurance, but is not named assure_NAME, and nothing imports it',
    remedy: `Rename it assure_${name}${entry.extension}.`,
  };
}
