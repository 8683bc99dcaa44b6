import {
  existsSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname, relative, sep } from 'node:path';
import { codeOf } from '../../model/failure.js';

/** Makes a folder and its parents. Asked to do that, Node calls a read-only or full disk ENOENT. */
export function makeFolder(path: string, mode?: number): void {
  try {
    mkdirSync(path, { recursive: true, mode });
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw error;
    const parent = dirname(path);
    if (parent !== path && !existsSync(parent)) makeFolder(parent, mode);
    mkdirSync(path, { mode });
  }
}

/** Readers see the old file or the new one, never a part. */
export function writeWhole(path: string, content: string | Buffer): void {
  makeFolder(dirname(path));
  // A link or a device such as /dev/stdout is written through; a rename would replace it.
  if (lstatSync(path, { throwIfNoEntry: false })?.isFile() === false) {
    return writeFileSync(path, content);
  }
  const draft = `${path}.${process.pid}.tmp`;
  try {
    writeFileSync(draft, content);
    renameSync(draft, path);
  } catch (error) {
    rmSync(draft, { force: true });
    throw error;
  }
}

/** The one reader of files that people write: no BOM, UTF-16 decoded, and `\n` for line ends. */
export function readText(path: string): string {
  return decodeText(readFileSync(path));
}

export function decodeText(bytes: Buffer): string {
  const marked = (first: number, second: number): boolean =>
    bytes[0] === first && bytes[1] === second;
  const littleEndian = marked(0xff, 0xfe) || (bytes[0] !== 0 && bytes[1] === 0);
  const bigEndian = marked(0xfe, 0xff) || (bytes[0] === 0 && bytes[1] !== 0);
  const text =
    littleEndian || bigEndian
      ? new TextDecoder(littleEndian ? 'utf-16le' : 'utf-16be').decode(bytes)
      : bytes.toString().replace(/^\uFEFF/, '');
  return text.replace(/\r\n?/g, '\n');
}

/** Relative to `root` and with forward slashes, so that it reads the same on every machine. */
export function portablePath(root: string, path: string): string {
  return relative(root, path).split(sep).join('/');
}

export function isWithin(path: string, fileOrFolder: string): boolean {
  return (
    path === fileOrFolder ||
    path.startsWith(fileOrFolder.endsWith(sep) ? fileOrFolder : fileOrFolder + sep)
  );
}
