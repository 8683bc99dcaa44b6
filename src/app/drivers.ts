import type { Answer } from '../model/answer.js';
import type { FeatureAction, Suite, Variables } from '../model/definitions.js';
import { runnerOf } from '../runners/index.js';
import type { Driver, DriverContext, SuiteRequest } from '../suite/runner.js';
import { noTimeLimitMs } from '../system/debugging.js';
import type { ChildOptions } from '../system/process/child.js';
import { SuiteOutputs } from './suite-outputs.js';

type SuiteContext = Pick<DriverContext, 'assuranceFiles' | 'isOnlySuite' | 'request'>;

/** The request for a suite that is opened only for its assurances. */
export const noRequest: SuiteRequest = {
  selection: { paths: [], tags: [], names: [] },
  args: [],
  flags: {},
  parts: 1,
  colour: false,
  watching: false,
  assurancesOnly: true,
};

/** The drivers of one run: at most one for each suite. */
export class Drivers {
  readonly outputs: SuiteOutputs;
  private readonly bySuite = new Map<string, Promise<Driver>>();

  constructor(
    private readonly shared: Omit<DriverContext, keyof SuiteContext | 'env'>,
    private readonly envOf: (suite: Suite) => Variables,
  ) {
    this.outputs = new SuiteOutputs(shared.workspace.emit);
  }

  /** `context` counts only the first time that a suite is opened. */
  open(suite: Suite, context: SuiteContext): Promise<Driver> {
    const timeoutMs = context.request.debugging ? noTimeLimitMs : suite.timeoutMs;
    const workspace = { ...this.shared.workspace, emit: this.outputs.emitOf(suite.name) };
    const driver =
      this.bySuite.get(suite.name) ??
      runnerOf(suite).open(
        { ...suite, timeoutMs },
        { ...this.shared, ...context, workspace, env: () => this.envOf(suite) },
      );
    this.bySuite.set(suite.name, driver);
    return driver;
  }

  async runAssurance(action: FeatureAction, options: Required<ChildOptions>): Promise<Answer> {
    const driver = await this.bySuite.get(action.suite);
    if (!driver?.runAssurance) throw new Error(`The suite "${action.suite}" runs no assurances.`);
    return driver.runAssurance(action, options);
  }

  async close(): Promise<void> {
    await Promise.allSettled(
      [...this.bySuite.values()].map(async (driver) => (await driver).close()),
    );
    this.outputs.releaseAll();
  }
}
