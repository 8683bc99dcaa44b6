import { basename, dirname, resolve } from 'node:path';
import type { Place } from '../../model/definitions.js';
import { Failure } from '../../model/failure.js';
import { findFiles } from '../../suite/find-files.js';
import type { Selection } from '../../suite/listing.js';
import type { DriverContext } from '../../suite/runner.js';
import { isWithin, portablePath, readText } from '../../system/files/io.js';
import { drivenVersions, findCucumber, type Installed } from './installed.js';

export const upgrade = 'Run: npm install --save-dev @cucumber/cucumber@12';

/** Every feature that a cucumber-js might run, as far as its text tells. Reading them starts no process. */
export class FeatureFiles {
  readonly limit: string;
  /** Absolute. */
  private readonly paths: string[];

  constructor(
    { version, bin }: Installed,
    cwd: string,
    private readonly context: DriverContext,
  ) {
    this.limit = `assure drives cucumber-js ${drivenVersions}, and this project has ${version}`;
    this.paths = findFiles(['**/*.{feature,feature.md}'], cwd)
      .map((file) => resolve(cwd, file))
      .filter((path) => findCucumber(dirname(path))?.bin === bin)
      .sort();
  }

  get selectedPaths(): Selection['paths'] {
    const { paths } = this.context.request.selection;
    return paths.filter(({ path }) => this.paths.some((one) => isWithin(one, path)));
  }

  get tags(): { tag: string; place: Place }[] {
    return this.paths.flatMap((path) => this.tagsIn(path));
  }

  get firstAssurance(): Place | undefined {
    const { workspace, assuranceFiles } = this.context;
    for (const path of [
      ...assuranceFiles.map((file) => resolve(workspace.root, file)),
      ...this.paths,
    ]) {
      const tagged = this.tagsIn(path).find(({ tag }) => tag === '@assure');
      if (tagged || basename(path).startsWith('assure_'))
        return tagged?.place ?? { file: portablePath(workspace.root, path) };
    }
    return undefined;
  }

  /** For a version in which such a feature cannot run: no gate may open without it. */
  refuseAssurances(): void {
    const place = this.firstAssurance;
    if (place) throw this.refusal('is an assurance, which cannot run', place);
  }

  refusal(fault: string, place: Place): Failure {
    return new Failure('usage', `${place.file} ${fault}: ${this.limit}.`, {
      place,
      hint: `${upgrade}\nOr remove the tag, and put what a scenario needs in the suite's "needs". An assurance can also be a script, a module or an entry in the config.`,
    });
  }

  private tagsIn(path: string): FeatureFiles['tags'] {
    const file = portablePath(this.context.workspace.root, path);
    return readText(path)
      .split('\n')
      .flatMap((text, index) => {
        const tags = /^\s*`?@/.test(text) && text.replaceAll('`', ' ').match(/(?<!\S)@\S+/g);
        return (tags || []).map((tag) => ({ tag, place: { file, line: index + 1 } }));
      });
  }
}
