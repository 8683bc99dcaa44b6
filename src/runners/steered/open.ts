import { join } from 'node:path';
import satisfies from 'semver/functions/satisfies.js';
import { Failure } from '../../model/failure.js';
import { findFiles, usualTestFiles } from '../../suite/find-files.js';
import type { Driver } from '../../suite/runner.js';
import { readText } from '../../system/files/io.js';
import { SteeredDriver } from './driver.js';
import { findRunner } from './installed.js';
import { PlainDriver } from './plain-driver.js';
import { ourTagsIn } from './protocol.js';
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
  const isKnown = satisfies(installed.version.replace(/-.*/, ''), adapter.versions);
  if (!flag && isKnown) return new SteeredDriver(steered);
  const why = flag
    ? `${flag} hands the run to ${title}`
    : `assure steers ${title} ${adapter.versions}, and this project has ${installed.version}`;
  if (suite.config.command !== undefined) {
    throw new Failure('usage', `${why}, so the command of "${suite.name}" cannot be steered.`, {
      place: suite.place,
      hint: `Run it whole: assure exec -- ${suite.config.command}`,
    });
  }
  if (!flag) refuseTags(suite.cwd, why);
  return new PlainDriver(steered, why);
}

/** A runner that is not steered would pass over these tags in silence. */
function refuseTags(cwd: string, why: string): void {
  for (const file of findFiles(usualTestFiles, cwd)) {
    const [tag] = ourTagsIn(readText(join(cwd, file)));
    if (tag) {
      throw new Failure('usage', `${why}, so it cannot honour ${tag} in ${file}.`, {
        hint: 'Upgrade the runner, or remove the tag.',
      });
    }
  }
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
