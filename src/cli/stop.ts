import { stopServices } from '../app/services.js';
import { describeStop } from '../nodes/service/stop.js';
import { exitCodes } from '../model/verdict.js';
import { didYouMean } from '../model/words.js';
import { answer } from './answer.js';
import type { Flags } from './flags.js';

export async function stop(names: string[], flags: Flags & { all?: boolean }): Promise<number> {
  const { services, known } = await stopServices(names, flags);
  const failed = services.filter(({ status }) => status === 'failed');
  const absent = names.filter((name) => !known.includes(name));
  const lines = [
    ...services.map((one) => (one.root ? `${one.root}: ` : '') + describeStop(one)),
    ...absent.map((name) => `${name} is not running.${didYouMean(name, known)}`),
  ];
  const text = flags.quiet
    ? failed.map(describeStop).join('\n')
    : lines.join('\n') || 'No services are running.';
  const exitCode = failed.length > 0 ? exitCodes.failed : exitCodes.ok;
  answer(flags, text, { exitCode, services });
  return exitCode;
}
