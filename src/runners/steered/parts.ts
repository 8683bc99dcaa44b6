// What a runner leaves for `assure merge`, packed into one file: lines of JSON, each a header or
// a piece of a file. Every start of the runner adds a header and its files.
import {
  appendFileSync,
  createReadStream,
  readdirSync,
  readFileSync,
  writeFileSync,
} from 'node:fs';
import { basename, join, sep } from 'node:path';
import { createInterface } from 'node:readline';
import { portablePath } from '../../system/files/io.js';
import type { ReportPart } from './adapter.js';
import type { SteeredSuite } from './suite.js';

const pieceBytes = 2 ** 22;

export interface PartHeader {
  version: 1;
  /** The suite's folder: absolute, and relative to the project root. */
  cwd: string;
  folder: string;
  args: string[];
}

type PackedLine = PartHeader | { name: string; data: string };

export function keepPart(
  packed: string,
  { folder, args, steered }: { folder: string; args: string[]; steered: SteeredSuite },
): void {
  const { cwd } = steered.suite;
  const { root, masker } = steered.context.workspace;
  const add = (line: PackedLine): void => appendFileSync(packed, `${JSON.stringify(line)}\n`);
  add({
    version: 1,
    cwd,
    folder: portablePath(root, cwd),
    args: args.map((word) => masker.mask(word)),
  });
  for (const name of readdirSync(folder)) {
    let bytes = readFileSync(join(folder, name));
    if (name.endsWith('.json')) bytes = Buffer.from(masker.mask(bytes.toString()));
    for (let at = 0; at < bytes.length; at += pieceBytes)
      add({ name, data: bytes.toString('base64', at, at + pieceBytes) });
  }
}

/** Writes the files of all the parts into one folder, each name led by its part's number. */
export async function unpackParts(
  packed: string[],
  into: string,
): Promise<(ReportPart & PartHeader)[]> {
  const parts: (ReportPart & PartHeader)[] = [];
  for (const path of packed) {
    for await (const text of createInterface(createReadStream(path))) {
      const line = JSON.parse(text) as PackedLine;
      const part = parts.at(-1);
      if ('version' in line && line.version === 1) parts.push({ ...line, files: [] });
      else if ('version' in line || !part) throw new Error(`${path} is of an unknown format`);
      else {
        const file = join(into, `${parts.length}-${basename(line.name)}`);
        if (!part.files.includes(file)) part.files.push(file);
        appendFileSync(file, Buffer.from(line.data, 'base64'));
      }
    }
  }
  return parts;
}

/** Makes a part's paths those of this machine, or one file would count as several. */
export function relocate({ files }: ReportPart, from: string, to: string): void {
  const inJson = (folder: string): string => JSON.stringify(folder + sep).slice(1, -1);
  for (const file of files.filter((name) => from !== to && name.endsWith('.json')))
    writeFileSync(
      file,
      readFileSync(file, 'utf8').replaceAll(inJson(from), () => inJson(to)),
    );
}
