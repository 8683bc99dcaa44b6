// A cucumber-js whose internals assure does not know is run through its own command line.
import { existsSync } from 'node:fs';
import { basename, dirname, relative, resolve } from 'node:path';
import { glob } from 'tinyglobby';
import type { Assurance, Variables } from '../../model/definitions.js';
import { Failure } from '../../model/failure.js';
import type { Outcome } from '../../model/tests.js';
import type { Listing } from '../../suite/listing.js';
import { refuseMistypedTag, scenarioTags } from '../../suite/near-misses.js';
import type { Driver, DriverContext } from '../../suite/runner.js';
import type { SuiteExecution, SuiteRun } from '../../suite/suite-run.js';
import { entryPath } from '../../system/entry.js';
import { isWithin, portablePath, readText } from '../../system/files/io.js';
import { scratchPath } from '../../system/files/scratch.js';
import { loaderFlags } from '../../system/process/program.js';
import { CommandDriver } from '../command/driver.js';
import type { CucumberSuite } from './config.js';
import { emptyRunError, emptyRunFlag } from './empty-run.js';
import { hostSetupOf } from './host-setup.js';
import { drivenVersions, findCucumber, type Installed } from './installed.js';

/** Tags that only assure can honour. Without them a scenario would run unprepared, or unguarded. */
const ourTag = /^@(assure$|(needs|lock|uses|triggers|on):)/;

export class CucumberAsCommand implements Driver {
  private readonly emptyRunFile = scratchPath('cucumber-empty');
  private command?: CommandDriver;
  private features?: Promise<string[]>;

  constructor(
    private readonly suite: CucumberSuite,
    private readonly context: DriverContext,
    private readonly installed: Installed,
  ) {}

  /** This driver can run no assurance. A feature that is one is refused, so that no gate opens without it. */
  async assurances(): Promise<Assurance[]> {
    const { root } = this.context.workspace;
    const inAssureFolder = this.context.assuranceFiles.map((file) => resolve(root, file));
    for (const path of new Set([...inAssureFolder, ...(await this.findFeatures())])) {
      const line = tagsWrittenIn(path).find(({ tag }) => tag === '@assure')?.line;
      if (line !== undefined || basename(path).startsWith('assure_'))
        throw this.refusal('is an assurance, which cannot run', path, line);
    }
    return [];
  }

  async list(): Promise<Listing> {
    await this.refuseOurTags();
    return this.listWith(this.context.env());
  }

  listAfterGate(env: Variables): Promise<Listing> {
    this.context.workspace.emit({
      type: 'notice',
      level: 'info',
      text: `${this.limit}, so the suite "${this.suite.name}" runs as one command, with one result.\nThat leaves out assure's workers, its tags and personas, and --failed or --shard by scenario.`,
    });
    return this.listWith(env);
  }

  run(run: SuiteRun): Promise<SuiteExecution> {
    if (!this.command) throw new Error(`The suite "${this.suite.name}" is not open.`);
    return this.command.run(run);
  }

  /** cucumber-js passes a run of no scenarios, as after a mistyped tag. */
  finish(outcomes: Outcome[]): Promise<string[]> {
    const passed = outcomes.some(({ status }) => status === 'passed');
    return Promise.resolve(passed && existsSync(this.emptyRunFile) ? [emptyRunError] : []);
  }

  async close(): Promise<void> {
    await this.command?.close();
  }

  private get limit(): string {
    return `assure drives cucumber-js ${drivenVersions}, and this project has ${this.installed.version}`;
  }

  private async refuseOurTags(): Promise<void> {
    const { root } = this.context.workspace;
    for (const path of await this.findFeatures()) {
      for (const { tag, line } of tagsWrittenIn(path)) {
        if (ourTag.test(tag))
          throw this.refusal(`has ${tag}, which would have no effect`, path, line);
        refuseMistypedTag(tag, scenarioTags, { file: portablePath(root, path), line });
      }
    }
  }

  private async listWith(env: Variables): Promise<Listing> {
    const { suite, context } = this;
    const { selection } = context.request;
    const features = await this.findFeatures();
    const paths = selection.paths.filter(({ path }) => features.some((one) => isWithin(one, path)));
    const args = [
      ...this.nodeArguments(),
      ...hostSetupOf(suite, context, env).args,
      ...selection.tags.flatMap((tag) => ['--tags', tag]),
      ...selection.names.flatMap((name) => ['--name', name]),
      ...paths.map(({ path, lines }) => [relative(suite.cwd, path) || '.', ...lines].join(':')),
    ];
    const everything = { paths: [], tags: [], names: [] };
    this.command = new CommandDriver(
      { ...suite, config: { command: 'node' } },
      { ...context, request: { ...context.request, args, selection: everything, retry: 0 } },
    );
    const listing = await this.command.list();
    return {
      ...listing,
      selected: paths.length > 0 || selection.paths.length === 0 ? listing.selected : [],
      matchedPaths: paths.map(({ typed }) => typed),
      defaults: { workers: 1 },
    };
  }

  private nodeArguments(): string[] {
    const inspector = this.context.request.debugging?.inspector;
    const inspect = inspector
      ? [`--inspect${inspector.waits ? '-brk' : ''}=${inspector.host}:${inspector.port}`]
      : [];
    const { bin } = this.installed;
    const program = this.context.request.allowEmpty
      ? [bin]
      : ['--require', entryPath('empty-run-watch.cjs'), bin, emptyRunFlag + this.emptyRunFile];
    return [...loaderFlags(), ...inspect, ...program];
  }

  /** assure cannot read this version's configuration, so it takes every feature that it might run. */
  private findFeatures(): Promise<string[]> {
    const options = { cwd: this.suite.cwd, absolute: true, ignore: ['**/node_modules'] };
    return (this.features ??= glob('**/*.{feature,feature.md}', options).then((paths) =>
      paths
        .map((path) => resolve(path))
        .filter((path) => findCucumber(dirname(path))?.bin === this.installed.bin)
        .sort(),
    ));
  }

  private refusal(fault: string, path: string, line?: number): Failure {
    const file = portablePath(this.context.workspace.root, path);
    return new Failure('usage', `${file} ${fault}: ${this.limit}.`, {
      place: { file, line },
      hint: 'Run: npm install --save-dev @cucumber/cucumber@12\nOr remove the tag, and put what a scenario needs in the suite\'s "needs". An assurance can also be a script, a module or an entry in the config.',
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
