// cucumber-js's own command, steered as the other runners are: behind a suite's `command`, and in
// the versions whose runtime assure does not know.
import { relative } from 'node:path';
import type { Answer } from '../../../model/answer.js';
import type { Assurance, FeatureAction } from '../../../model/definitions.js';
import type { Listing } from '../../../suite/listing.js';
import type { DriverContext } from '../../../suite/runner.js';
import type { ChildOptions } from '../../../system/process/child.js';
import { SteeredDriver } from '../../steered/driver.js';
import type { CucumberSuite } from '../config.js';
import { CucumberDriver } from '../driver.js';
import { FeatureFiles } from '../feature-files.js';
import { hostSetupOf } from '../host-setup.js';
import { canDrive, type Installed } from '../installed.js';
import { adapter } from './adapter.js';

export class CucumberCliDriver extends SteeredDriver {
  private readonly features: FeatureFiles;
  /** Runs the features that are assurances, which the gate needs before any command starts. */
  private readonly own?: CucumberDriver;
  private readonly args: string[];

  constructor(suite: CucumberSuite, context: DriverContext, installed: Installed) {
    const features = new FeatureFiles(installed, suite.cwd, context);
    const { request } = context;
    const isWrapped = suite.config.command !== undefined;
    // A script that wants CUCUMBER_OPTS passes it on itself.
    const { args } = hostSetupOf(suite, context, isWrapped ? {} : context.env());
    // As under cucumber-js, a path may name a feature that the configuration does not.
    for (const { path } of context.isOnlySuite && !isWrapped ? features.selectedPaths : [])
      args.push(relative(suite.cwd, path) || '.');
    super({
      suite: { ...suite, config: { ...suite.config, args } },
      context: { ...context, request: { ...request, args: [] } },
      adapter,
      title: 'cucumber-js',
      installed,
    });
    this.features = features;
    this.args = args;
    if (canDrive(installed))
      this.own = new CucumberDriver(suite, {
        ...context,
        request: { ...request, assurancesOnly: true },
      });
  }

  assurances(): Promise<Assurance[]> {
    if (!this.own) this.features.refuseAssurances();
    return this.own && this.features.firstAssurance ? this.own.assurances() : Promise.resolve([]);
  }

  runAssurance(action: FeatureAction, options: Required<ChildOptions>): Promise<Answer> {
    return (this.own as CucumberDriver).runAssurance(action, options);
  }

  override async list(): Promise<Listing> {
    const takesStdout = /(^| )(-f|--format)[= ](json|junit|message)( |$)/.test(this.args.join(' '));
    return { ...(await super.list()), takesStdout };
  }

  override async close(): Promise<void> {
    await Promise.all([super.close(), this.own?.close()]);
  }
}
