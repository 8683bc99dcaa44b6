import { mkdirSync, readdirSync, rmSync, statSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { messageOf } from '../../model/failure.js';
import { readText } from '../../system/files/io.js';
import { scratchPath } from '../../system/files/scratch.js';
import type { JunitReport } from './junit-xml.js';

const largestReportBytes = 128 * 2 ** 20;

/** `problem` completes a sentence that starts with "The command". */
export type ReportContent = JunitReport | { problem: string; missing?: boolean };

/** Where one command writes its JUnit report: a file, or a folder of them. */
export class ReportFile {
  private readonly earlier: Map<string, bigint>;

  private constructor(
    readonly path: string,
    private readonly scratch?: string,
  ) {
    this.earlier = xmlFilesAt(path);
  }

  /** A path that no other command has, for `{junit}`. */
  static fresh(name: string): ReportFile {
    const folder = scratchPath('junit');
    mkdirSync(folder);
    return new ReportFile(join(folder, basename(resolve(name))), folder);
  }

  /** A path that the runner's own configuration fixes. What is there already does not count. */
  static fixed(path: string): ReportFile {
    return new ReportFile(path);
  }

  /** `outside` gives the text the original's paths in place of a sandbox's. */
  async read(outside: (xml: string) => string): Promise<ReportContent> {
    const where = this.scratch ? '{junit}' : this.path;
    try {
      const all = [...xmlFilesAt(this.path)];
      const written = all.filter(([file, changed]) => this.earlier.get(file) !== changed);
      if (written.length === 0) {
        const stale = all.length > 0 ? ': the one there is from an earlier run' : '';
        return { problem: `wrote no JUnit report to ${where}${stale}`, missing: true };
      }
      if (written.some(([file]) => statSync(file).size > largestReportBytes)) {
        return { problem: `wrote a JUnit report of over ${largestReportBytes / 2 ** 20} MiB` };
      }
      const reports = written.map(([file]) => ({
        name: basename(file),
        xml: outside(readText(file)).trim(),
      }));
      if (reports.some(({ xml }) => xml === '')) return { problem: 'left its JUnit report empty' };
      // Imported here, so that a run with no report to read does not load the XML parser.
      const { parseJunit } = await import('./junit-xml.js');
      const parsed = reports.map(({ name, xml }) => ({ name, ...parseJunit(xml) }));
      return {
        cases: parsed.flatMap(({ name, cases }) =>
          cases.map((one) => ({ ...one, clues: [...one.clues, name] })),
        ),
        files: parsed.flatMap(({ files }) => files),
        byPytest: parsed.some(({ byPytest }) => byPytest),
      };
    } catch (error) {
      return { problem: `wrote a JUnit report that is cut off or damaged (${messageOf(error)})` };
    }
  }

  discard(): void {
    if (this.scratch) rmSync(this.scratch, { recursive: true, force: true });
  }
}

/** Each report, with the time of its last change. */
function xmlFilesAt(path: string): Map<string, bigint> {
  const found = statSync(path, { throwIfNoEntry: false });
  const inFolder = (): string[] =>
    readdirSync(path, { recursive: true, encoding: 'utf8' })
      .filter((name) => name.endsWith('.xml'))
      .sort()
      .map((name) => join(path, name));
  const files = found?.isDirectory() ? inFolder() : found?.isFile() ? [path] : [];
  return new Map(files.map((file) => [file, statSync(file, { bigint: true }).ctimeNs]));
}
