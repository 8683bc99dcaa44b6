import { realpathSync, statSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { portablePath } from '../../system/files/io.js';

/** Finds the file that a reported test came from. Answers are relative to the project root. */
export class Locator {
  private readonly byPath = new Map<string, string>();
  private readonly byReportName = new Map<string, string>();
  private readonly byLastName = new Map<string, string[]>();

  /** `files` are all of the suite's; a suite that has none takes any file that exists. */
  constructor(
    private readonly files: string[],
    private readonly root: string,
    private readonly cwd: string,
  ) {
    for (const file of files) {
      this.byPath.set(resolve(root, file), file);
      this.byReportName.set(rubyReportName(portablePath(cwd, resolve(root, file))), file);
      const namesakes = this.byLastName.get(basename(file)) ?? [];
      this.byLastName.set(basename(file), namesakes);
      namesakes.push(file);
    }
  }

  /** `given` are the files that the command was asked to run: they settle any doubt. */
  fileOf(clues: string[], given: ReadonlySet<string>): string | undefined {
    for (const clue of clues) {
      const file = this.files.length > 0 ? this.knownFile(clue, given) : this.existingFile(clue);
      if (file !== undefined) return file;
    }
    return undefined;
  }

  private knownFile(clue: string, given: ReadonlySet<string>): string | undefined {
    const exact = this.byPath.get(resolve(this.cwd, clue)) ?? this.byReportName.get(clue);
    if (exact !== undefined) return exact;
    for (const ending of [clue.replaceAll('\\', '/'), ...pythonFiles(clue)]) {
      // Playwright and pytest count paths from a folder of their own choosing.
      const fitting = (this.byLastName.get(basename(ending)) ?? []).filter((file) =>
        `/${file}`.endsWith(`/${ending}`),
      );
      const asked = fitting.filter((file) => given.has(file));
      const [first] = (asked.length > 0 ? asked : fitting).sort((a, b) => a.length - b.length);
      if (first !== undefined) return first;
    }
    return this.throughLinks(clue);
  }

  /** Runners print real paths, where the project or a file may be reached through a link. */
  private throughLinks(clue: string): string | undefined {
    const namesakes = this.byLastName.get(basename(clue)) ?? [];
    const path = resolve(this.cwd, clue);
    return namesakes.find(
      (file) => orNothing(() => realpathSync(resolve(this.root, file))) === path,
    );
  }

  private existingFile(clue: string): string | undefined {
    if (!/\.\w+$/.test(clue)) return undefined;
    const path = resolve(this.cwd, clue);
    return orNothing(() => statSync(path).isFile()) ? portablePath(this.root, path) : undefined;
  }
}

/** pytest writes `tests/test_cart.py`, with its class, as `tests.test_cart.TestTotals`. */
function pythonFiles(clue: string): string[] {
  const parts = clue.split('.');
  if (parts.length > 50) return [];
  return parts.map((_, dropped) => `${parts.slice(0, parts.length - dropped).join('/')}.py`);
}

/** Ruby Cucumber writes a report for each feature, and names the feature's file only in its name. */
function rubyReportName(path: string): string {
  return `TEST-${basename(path.replaceAll('/', '-'), '.feature')}.xml`;
}

function orNothing<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch {
    return undefined;
  }
}
