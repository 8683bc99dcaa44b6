import { rangeOf, readPackage } from './packages.js';
import { configOf, isSerialByDefault } from './runner-settings.js';
import { callsIn, type Step } from './steps.js';

const oneAtATime =
  /(^| )(-i|--runInBand|--no-file-parallelism)\b|(workers|concurrency|-[wj])\W{1,3}1\b|fileParallelism\W+false|single(Fork|Thread)\W+true/i;
const databaseClients =
  'pg postgres mysql mysql2 mariadb mongodb mongoose redis ioredis knex sequelize typeorm prisma drizzle-orm';

/** Whether `assure tune` has something to try: a serial runner, or a database. */
export function mayGainFromTuning(root: string, scripts: Step[]): boolean {
  const top = readPackage(root, '.');
  return scripts.flatMap(callsIn).some((step) => {
    const settings = `${step.call?.args.join(' ')} ${configOf(root, step)}`;
    const hasDatabase = databaseClients
      .split(' ')
      .some((name) => rangeOf(top, name) ?? rangeOf(step.owner, name));
    return (
      step.call?.runner &&
      (hasDatabase || isSerialByDefault(root, step) || oneAtATime.test(settings))
    );
  });
}
