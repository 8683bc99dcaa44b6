// What cucumber-js's own command cannot do is exit 2, and never passed over.
import { basename, dirname, resolve } from 'node:path';
import { glob } from 'tinyglobby';
import { Failure } from '../../../model/failure.js';
import { refuseMistypedTag, scenarioTags } from '../../../suite/near-misses.js';
import { portablePath, readText } from '../../../system/files/io.js';
import { drivenVersions, findCucumber, type Installed } from '../installed.js';

/** Tags that only assure can honour. Without them a scenario would run unprepared, or unguarded. */
const ourTag = /^@(assure$|(needs|lock|uses|triggers|on):)/;

/** These hold by themselves while one scenario runs at a time. */
const orderingTag = /^@(serial|exclusive)$/;

const upgrade = 'Run: npm install --save-dev @cucumber/cucumber@12';

export class Refusals {
  private features?: Promise<string[]>;

  constructor(
    private readonly installed: Installed,
    private readonly cwd: string,
    private readonly root: string,
  ) {}

  get limit(): string {
    return `assure drives cucumber-js ${drivenVersions}, and this project has ${this.installed.version}`;
  }

  /** Every feature that this cucumber-js might run. Finding them starts no process. */
  findFeatures(): Promise<string[]> {
    const options = { cwd: this.cwd, absolute: true, ignore: ['**/node_modules'] };
    return (this.features ??= glob('**/*.{feature,feature.md}', options).then((paths) =>
      paths
        .map((path) => resolve(path))
        .filter((path) => findCucumber(dirname(path))?.bin === this.installed.bin)
        .sort(),
    ));
  }

  /** A feature that is an assurance cannot run, and no gate may open without it. */
  async refuseAssurances(inAssureFolder: string[]): Promise<void> {
    const given = inAssureFolder.map((file) => resolve(this.root, file));
    for (const path of new Set([...given, ...(await this.findFeatures())])) {
      const line = tagsWrittenIn(path).find(({ tag }) => tag === '@assure')?.line;
      if (line !== undefined || basename(path).startsWith('assure_'))
        throw this.refusal('is an assurance, which cannot run', path, line);
    }
  }

  async refuseTags(isParallel: boolean): Promise<void> {
    for (const path of await this.findFeatures()) {
      for (const { tag, line } of tagsWrittenIn(path)) {
        if (ourTag.test(tag) || (isParallel && orderingTag.test(tag)))
          throw this.refusal(`has ${tag}, which would have no effect`, path, line);
        refuseMistypedTag(tag, scenarioTags, { file: portablePath(this.root, path), line });
      }
    }
  }

  sharedCopy(suite: string): Failure {
    const message = `The workers of "${suite}" cannot each have a copy of what is perWorker: ${this.limit}.`;
    return new Failure('usage', message, { hint: `${upgrade}\nOr pass --workers 1.` });
  }

  private refusal(fault: string, path: string, line?: number): Failure {
    const file = portablePath(this.root, path);
    return new Failure('usage', `${file} ${fault}: ${this.limit}.`, {
      place: { file, line },
      hint: `${upgrade}\nOr remove the tag, and put what a scenario needs in the suite's "needs". An assurance can also be a script, a module or an entry in the config.`,
    });
  }
}

function tagsWrittenIn(path: string): { tag: string; line: number }[] {
  return readText(path)
    .split('\n')
    .flatMap((text, index) => {
      const tags = /^\s*`?@/.test(text) && text.replaceAll('`', ' ').match(/(?<!\S)@\S+/g);
      return (tags || []).map((tag) => ({ tag, line: index + 1 }));
    });
}
