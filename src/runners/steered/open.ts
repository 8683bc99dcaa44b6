import satisfies from 'semver/functions/satisfies.js';
import { Failure } from '../../model/failure.js';
import type { Driver } from '../../suite/runner.js';
import { SteeredDriver } from './driver.js';
import { findRunner } from './installed.js';
import { PlainDriver } from './plain-driver.js';
import type { SteeredSuite } from './suite.js';

export function openDriver(given: Omit<SteeredSuite, 'installed'>): Driver {
  const { suite, context, adapter, title } = given;
  const installed = findRunner(adapter, suite.cwd);
  if (!installed) {
    throw new Failure(
      'usage',
      `The suite "${suite.name}" needs ${title}, which is not installed.`,
      {
        place: suite.place,
        hint: `Run: npm install --save-dev ${adapter.packages[0]}`,
      },
    );
  }
  const own = argsOf(given);
  const steered = {
    ...given,
    installed,
    suite: { ...suite, config: { ...suite.config, args: own } },
  };
  const args = [...own, ...context.request.args];
  const flag = args.find((word) => adapter.interactive.test(word));
  if (flag) return new PlainDriver(steered, `${flag} hands the run to ${title}`);
  if (satisfies(installed.version.replace(/-.*/, ''), adapter.versions))
    return new SteeredDriver(steered);
  const why = `assure steers ${title} ${adapter.versions}, and this project has ${installed.version}`;
  return new PlainDriver(steered, why);
}

function argsOf({ suite, adapter }: Pick<SteeredSuite, 'suite' | 'adapter'>): string[] {
  const { args = [] } = suite.config;
  const joined = args.find((word) => /^--?[\w-]+ /.test(word));
  if (joined !== undefined) {
    throw new Failure(
      'usage',
      `In the args of suite "${suite.name}", "${joined}" is one argument.`,
      {
        place: suite.place,
        hint: 'Give a flag and its value as two entries, or join them with =.',
      },
    );
  }
  // assure gives the subcommand itself, and a second one would be taken for a filter on file names.
  return args[0] === adapter.subcommand ? args.slice(1) : args;
}
