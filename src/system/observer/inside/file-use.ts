import fs from 'node:fs';
import { basename, dirname, join, sep } from 'node:path';
import { statsOf } from '../../files/stats.js';
import { fileStampOf, namesAt } from '../record.js';
import type { Recorder } from './recorder.js';

const { lstatSync, readFileSync } = fs;
const realPath = fs.realpathSync.native;

const packagesPart = `${sep}node_modules${sep}`;
/** Routing reads these at each connection, and they change with every run. */
const ofRouting = /[\\/](?:\.assure[\\/]localhost|held-ports[\d-]+)[\\/]/;
const ofTheSystem = /^(?:\/(?:proc|dev|sys)(?:\/|$)|\\\\[.?]\\pipe\\)/;
const code = /\.[cm]?[jt]sx?$/;

/** Written by npm, pnpm, Yarn 1 and later Yarns, at each install. */
const installRecords = [
  '.package-lock.json',
  '.modules.yaml',
  '.yarn-integrity',
  '.yarn-state.yml',
];

/** Below node_modules, what a generator writes after the install, such as `.prisma`. Caches are not. */
const generated =
  /^(?:@generated|\.(?!bin|cache|pnpm|store|bun|deno|tmp|vite|vue-global)[\w-]+)[\\/]/;

/** Decides which uses of a path matter, and records each one once. All paths are absolute. */
export class FileUse {
  /** For the folder of each package: where it really is, if it is a link out of node_modules. */
  private readonly links = new Map<string, string | undefined>();
  private readonly ofNode = ['npm', 'corepack'].flatMap((name) => [
    join(process.execPath, '../../lib/node_modules', name),
    join(process.execPath, '../node_modules', name),
  ]);

  constructor(private readonly recorder: Recorder) {}

  /** To be called before the read: a file that changes in between then counts as changed. */
  read(given: string): void {
    const path = this.firstUse('read', given);
    if (path === undefined) return;
    const stats = statsOf(path);
    if (!stats?.isFile()) return this.lookFor(path);
    this.recorder.add(['read', path, fileStampOf(stats)]);
    if (!code.test(path)) return;
    this.readPackageOf(dirname(path));
    this.lookForImportsOf(path);
  }

  lookFor(given: string): void {
    const path = this.firstUse('look', given);
    if (path === undefined) return;
    this.recorder.add(statsOf(path) ? ['found', path, process.pid] : ['missing', path]);
  }

  list(given: string): void {
    const path = this.firstUse('list', given);
    if (path === undefined) return;
    const names = namesAt(path);
    if (names) this.recorder.add(['listed', path, process.pid, names]);
    else this.lookFor(path);
  }

  watch(given: string, isRecursive: boolean): void {
    const path = this.firstUse(`watch ${isRecursive}`, given);
    if (path !== undefined) this.recorder.add(['watched', path, process.pid, isRecursive]);
  }

  write(given: string): void {
    const path = this.firstUse('write', given);
    if (path !== undefined) this.recorder.add(['written', path]);
  }

  /** Calls `visit` for a path and, if it is a folder, for all that is in it but packages. */
  walk(path: string, visit: (path: string, isFolder: boolean) => void): void {
    const isFolder = lstatSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false;
    visit(path, isFolder);
    if (!isFolder || basename(path) === 'node_modules' || path.includes(packagesPart)) return;
    for (const name of namesAt(path) ?? []) this.walk(join(path, name), visit);
  }

  /** The path to record, unless it is of no account or has been used in this way before. */
  private firstUse(kind: string, given: string): string | undefined {
    const path = given.includes(packagesPart) ? this.outsidePackages(given) : given;
    if (path === undefined || ofTheSystem.test(path) || path === process.execPath) return undefined;
    if (ofRouting.test(path)) return undefined;
    return this.recorder.isNew(kind, path) ? path : undefined;
  }

  /** An installed file is stood for by the record of the install. A linked or generated one is not. */
  private outsidePackages(path: string): string | undefined {
    const start = path.lastIndexOf(packagesPart) + packagesPart.length;
    const inner = path.slice(start);
    if (installRecords.includes(inner) || generated.test(inner)) return path;
    const end = path.indexOf(
      sep,
      inner[0] === '@' ? path.indexOf(sep, start) + 1 || Infinity : start,
    );
    const folder = end < 0 ? path : path.slice(0, end);
    if (!this.links.has(folder)) this.links.set(folder, this.usePackage(folder));
    const target = this.links.get(folder);
    return target && target + path.slice(folder.length);
  }

  private usePackage(folder: string): string | undefined {
    if (this.ofNode.some((own) => folder === own || folder.startsWith(own + sep))) return undefined;
    const stats = lstatSync(folder, { throwIfNoEntry: false });
    if (!stats) return undefined;
    this.usePackages(folder.slice(0, folder.indexOf(packagesPart) + packagesPart.length - 1));
    const real = stats.isSymbolicLink() ? realPath(folder) : folder;
    return real.includes(packagesPart) ? undefined : real;
  }

  private usePackages(folder: string): void {
    if (!this.recorder.isNew('packages', folder)) return;
    this.recorder.add(['packages', folder]);
    for (const name of installRecords) this.read(join(folder, name));
  }

  /** Node reads a module's package.json out of our sight, and takes packages from beside it. */
  private readPackageOf(folder: string): void {
    if (!this.recorder.isNew('package of', folder)) return;
    const manifest = join(folder, 'package.json');
    if (!statsOf(manifest)) return this.readPackageOf(dirname(folder));
    this.read(manifest);
    const packages = join(folder, 'node_modules');
    if (statsOf(packages) && !folder.includes(packagesPart)) this.usePackages(packages);
  }

  /** Nothing shows an `import()` that found no file, so its path is taken from the source. */
  private lookForImportsOf(path: string): void {
    const source = readFileSync(path);
    if (!source.includes('import(')) return;
    const relativeImport = /\bimport\(\s*(["'`])(\.\.?\/[^"'`$\n]+)\1/g;
    for (const [, , specifier = ''] of source.toString().matchAll(relativeImport))
      this.lookFor(join(path, '..', specifier));
  }
}
