import { parseArgsStringToArgv } from 'string-argv';
import type { Variables } from '../../model/definitions.js';
import type { DriverContext } from '../../suite/runner.js';
import type { CucumberSuite } from './config.js';
import type { HostSetup } from './protocol.js';

export function hostSetupOf(
  suite: CucumberSuite,
  context: DriverContext,
  env: Variables,
): HostSetup {
  const { request } = context;
  const { profile = [], args = [] } = suite.config;
  const flagged = (flag: string, values: string[] = []): string[] =>
    values.flatMap((value) => [flag, value]);
  return {
    suite: suite.name,
    root: context.workspace.root,
    // For an option that takes one value, the last wins.
    args: [
      ...parseArgsStringToArgv(env.CUCUMBER_OPTS ?? ''),
      ...flagged('--profile', [profile].flat()),
      ...args,
      ...flagged('--profile', request.flags.profile),
      ...flagged('--format', request.flags.format),
      ...(request.retry === undefined ? [] : ['--retry', String(request.retry)]),
      ...request.args,
    ],
    selection: request.selection,
    adoptsPaths: context.isOnlySuite,
    assureFolder: context.assureFolder,
    assureFeatures: context.assuranceFiles,
    messagesFile: request.rawReportFile,
    colour: request.colour,
    wantsStepFiles: request.watching,
  };
}
