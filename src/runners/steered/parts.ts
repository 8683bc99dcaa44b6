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
import type { ZippableFile } from 'fflate';
import type { PlannedTest } from '../../model/tests.js';
import { portablePath } from '../../system/files/io.js';
import type { Masker } from '../../system/logs/masker.js';
import type { ReportPart } from './adapter.js';
import type { SteeredSuite } from './suite.js';

const pieceBytes = 2 ** 22;

export interface PartHeader {
  version: 1;
  /** The suite's folder: absolute, and relative to the project root. */
  cwd: string;
  folder: string;
  args: string[];
  /** The run has coverage thresholds, which only the merge applies. */
  defersThresholds?: boolean;
  /** Under a queue, where a later start may run some of its tests again: the file of each id. */
  batch?: { tests: Record<string, string>; endedAt: number };
}

type PackedLine = PartHeader | { name: string; data: string };

interface FinishedStart extends Pick<PartHeader, 'cwd' | 'args' | 'defersThresholds'> {
  folder: string;
  steered: SteeredSuite;
  tests: PlannedTest[];
}

export async function keepPart(
  packed: string,
  { folder, cwd, args, defersThresholds, steered, tests }: FinishedStart,
): Promise<void> {
  const { workspace, request } = steered.context;
  const { root, masker } = workspace;
  const contents = new Map<string, Buffer>();
  for (const name of readdirSync(folder))
    contents.set(name, await maskedFile(name, readFileSync(join(folder, name)), masker));
  // Nothing is awaited from here on, or another shard's lines could come between these.
  const add = (line: PackedLine): void => appendFileSync(packed, `${JSON.stringify(line)}\n`);
  const files = Object.fromEntries(tests.map(({ id, file = '' }) => [id, file]));
  add({
    version: 1,
    cwd,
    folder: portablePath(root, cwd),
    args: args.map((word) => masker.mask(word)),
    defersThresholds,
    ...(request.split === 'queue' && { batch: { tests: files, endedAt: Date.now() } }),
  });
  for (const [name, bytes] of contents) {
    for (let at = 0; at < bytes.length; at += pieceBytes)
      add({ name, data: bytes.toString('base64', at, at + pieceBytes) });
  }
}

async function maskedFile(name: string, bytes: Buffer, masker: Masker): Promise<Buffer> {
  const masked = (text: Uint8Array): Buffer =>
    Buffer.from(masker.mask(Buffer.from(text).toString()));
  if (name.endsWith('.json')) return masked(bytes);
  if (!name.endsWith('.zip')) return bytes;
  const { unzipSync, zipSync } = await import('fflate');
  let entries: Record<string, Uint8Array>;
  try {
    entries = unzipSync(bytes);
  } catch {
    // A runner that was killed leaves half an archive, which can be neither masked nor merged.
    return Buffer.alloc(0);
  }
  const kept = Object.entries(entries).map(([entry, data]): [string, ZippableFile] => [
    entry,
    /\.(jsonl?|txt|md)$/.test(entry) ? masked(data) : [data, { level: 0 }],
  ]);
  return Buffer.from(zipSync(Object.fromEntries(kept)));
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

/** The test files of a part whose tests a later part has run again, relative to the project root. */
export function filesRunAgain({ batch }: PartHeader, parts: PartHeader[]): string[] {
  if (!batch) return [];
  const later = parts.flatMap((one) =>
    one.batch && one.batch.endedAt > batch.endedAt ? one.batch : [],
  );
  const stays = (id: string): boolean => !later.some(({ tests }) => Object.hasOwn(tests, id));
  const kept = new Set(
    Object.entries(batch.tests).flatMap(([id, file]) => (stays(id) ? file : [])),
  );
  return Object.values(batch.tests).filter((file) => !kept.has(file));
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
