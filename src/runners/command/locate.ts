import { existsSync, realpathSync, statSync } from 'node:fs';
import { basename, extname, resolve } from 'node:path';
import { portablePath } from '../../system/files/io.js';
import { findFiles } from '../../suite/find-files.js';

/** Finds the file that a reported test came from. Answers are relative to the project root. */
export class Locator {
  private readonly byPath = new Map<string, string>();
  private readonly byReportName = new Map<string, string>();
  private readonly byLastName = new Map<string, string[]>();
  private readonly byExtension = new Map<string, string[]>();
  private readonly existing = new Map<string, string | undefined>();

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
    for (const ending of [clue.replaceAll('\\', '/'), ...filesOfClass(clue)]) {
      // Playwright and pytest count paths from a folder of their own choosing.
      const fitting = (this.byLastName.get(basename(ending)) ?? []).filter((file) =>
        `/${file}`.endsWith(`/${ending}`),
      );
      const asked = fitting.filter((file) => given.has(file));
      const [first] = (asked.length > 0 ? asked : fitting).sort((a, b) => a.length - b.length);
      if (first !== undefined) return first;
    }
    return this.throughLinks(clue) ?? this.fromElsewhere(clue);
  }

  /** A runner in a container, or rooted above the project, puts folders before ours that are not here. */
  private fromElsewhere(clue: string): string | undefined {
    return [clue.replaceAll('\\', '/'), ...filesOfClass(clue)].flatMap((path) =>
      (this.byLastName.get(basename(path)) ?? [])
        .filter((file) => path.endsWith(`/${portablePath(this.cwd, resolve(this.root, file))}`))
        .filter(() => !existsSync(resolve(this.cwd, path)))
        .sort((a, b) => b.length - a.length),
    )[0];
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
    if (!this.existing.has(clue)) {
      const path = this.pathOf(clue.replaceAll('\\', '/'));
      this.existing.set(clue, path && portablePath(this.root, resolve(this.cwd, path)));
    }
    return this.existing.get(clue);
  }

  private pathOf(clue: string): string | undefined {
    if (!/\.\w+$/.test(clue)) return undefined;
    const isFile = (path: string): boolean | undefined =>
      orNothing(() => statSync(resolve(this.cwd, path)).isFile());
    const found = [clue, ...filesOfClass(clue)].find(isFile);
    if (found !== undefined || !/\.(spec|test|e2e|setup)\.[cm]?[jt]sx?$/.test(clue)) return found;
    // Playwright counts from its test folder, which the report does not name.
    const extension = extname(clue);
    const all = this.byExtension.get(extension) ?? findFiles([`**/*${extension}`], this.cwd);
    this.byExtension.set(extension, all);
    const fitting = all.filter((file) => file.endsWith(`/${clue}`));
    return fitting.length === 1 ? fitting[0] : undefined;
  }
}

/**
 * The files that a class name may stand for. pytest writes `tests/test_cart.py`, with its class, as
 * `tests.test_cart.TestTotals`; on the JVM, `shop.CartTest$Totals` is in `shop/CartTest.java`.
 */
function filesOfClass(clue: string): string[] {
  const parts = clue.split('.');
  if (parts.length > 50) return [];
  const outerClass = parts.join('/').replace(/\$.*/, '');
  return [
    ...parts.map((_, dropped) => `${parts.slice(0, parts.length - dropped).join('/')}.py`),
    ...['java', 'kt', 'scala', 'groovy'].map((extension) => `${outerClass}.${extension}`),
  ];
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
