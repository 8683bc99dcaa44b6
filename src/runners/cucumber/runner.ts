import { anyText, list, oneOrMany, optional, text } from '../../schema/shapes.js';
import type { Runner } from '../../suite/runner.js';
import { affectedScenarios } from './affected.js';
import type { CucumberSuiteConfig } from './config.js';
import { CucumberDriver } from './driver.js';
import { canDrive, looksLikeCucumberProject, requireCucumber } from './installed.js';
import { writeCucumberHtml } from './merge/html.js';
import { maskMessages } from './merge/mask-messages.js';
import { pathsInRerunFile } from './rerun-file.js';

export const cucumber: Runner<CucumberSuiteConfig> = {
  name: 'cucumber',
  title: 'Cucumber',
  keys: {
    profile: optional(oneOrMany(text('a profile')), "Profiles of the project's Cucumber config."),
    args: optional(list(anyText, 'a list'), 'Further arguments for cucumber-js.'),
  },
  describe: ({ profile = [], args = [] }) => [
    ['run', ['cucumber', ...[profile].flat().map((name) => `-p ${name}`), ...args].join(' ')],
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
    if (canDrive(installed)) return new CucumberDriver(suite, context);
    // Imported here, since few projects need it.
    return new (await import('./cli/driver.js')).CucumberCliDriver(suite, context, installed);
  },
};
