import { Failure } from '../../model/failure.js';
import { anyText, command, list, oneOrMany, optional, text } from '../../schema/shapes.js';
import type { Runner } from '../../suite/runner.js';
import { refuseSlots } from '../steered/define.js';
import { affectedScenarios } from './affected.js';
import type { CucumberSuiteConfig } from './config.js';
import { CucumberDriver } from './driver.js';
import {
  canDrive,
  canSteer,
  looksLikeCucumberProject,
  requireCucumber,
  steeredVersions,
} from './installed.js';
import { writeCucumberHtml } from './merge/html.js';
import { maskMessages } from './merge/mask-messages.js';
import { pathsInRerunFile } from './rerun-file.js';

export const cucumber: Runner<CucumberSuiteConfig> = {
  name: 'cucumber',
  title: 'Cucumber',
  keys: {
    command: optional(command, "The project's own command, which starts cucumber-js once."),
    profile: optional(oneOrMany(text('a profile')), "Profiles of the project's Cucumber config."),
    args: optional(list(anyText, 'a list'), 'Further arguments for cucumber-js.'),
  },
  checkConfig: refuseSlots,
  describe: ({ command: own, profile = [], args = [] }) => [
    ['run', own],
    [
      own ? 'steers' : 'run',
      ['cucumber', ...[profile].flat().map((name) => `-p ${name}`), ...args].join(' '),
    ],
  ],
  convention: {
    folder: 'features',
    config: { runner: 'cucumber' },
    isUsedIn: looksLikeCucumberProject,
  },
  testFiles: () => [
    'cucumber.*',
    'features/{support,steps}',
    'features/**/*steps.*',
    '**/step[_-]definitions',
  ],
  assuranceExtension: '.feature',
  inspects: true,
  selectsBy: ['tags', 'name'],
  flags: {
    profile: { value: 'name', description: 'a cucumber-js profile', repeatedInRerun: true },
    format: { value: 'format', description: 'a cucumber-js formatter, as TYPE or TYPE:FILE' },
  },
  expandPath: pathsInRerunFile,
  affectedBy: affectedScenarios,
  rawReport: {
    extension: '.ndjson',
    mask: maskMessages,
    merge: writeCucumberHtml,
  },
  async open(suite, context) {
    const installed = requireCucumber(suite.cwd);
    const { command: own } = suite.config;
    if (own === undefined && canDrive(installed)) return new CucumberDriver(suite, context);
    // These are imported here, so that a suite on assure's own workers does not load them.
    if (canSteer(installed))
      return new (await import('./cli/driver.js')).CucumberCliDriver(suite, context, installed);
    if (own === undefined)
      return new (await import('./old/driver.js')).OldCucumberDriver(suite, context, installed);
    const why = `assure steers cucumber-js ${steeredVersions}, and this project has ${installed.version}`;
    throw new Failure('usage', `${why}, so the command of "${suite.name}" cannot be steered.`, {
      place: suite.place,
      hint: 'Upgrade it, or leave out "runner" to run the command whole.',
    });
  },
};
