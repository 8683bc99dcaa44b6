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
  const steered = { ...given, installed };
  const args = [...(suite.config.args ?? []), ...context.request.args];
  const flag = args.find((word) => adapter.interactive.test(word));
  if (flag) return new PlainDriver(steered, `${flag} hands the run to ${title}`);
  if (satisfies(installed.version.replace(/-.*/, ''), adapter.versions))
    return new SteeredDriver(steered);
  const why = `assure steers ${title} ${adapter.versions}, and this project has ${installed.version}`;
  return new PlainDriver(steered, why);
}
