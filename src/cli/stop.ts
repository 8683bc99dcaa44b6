import { resolve } from 'node:path';
import { environmentOf } from '../app/session.js';
import { stopServices } from '../gate/services.js';
import { locate } from '../project/config/locate.js';
import { StateFolder } from '../system/files/state-folder.js';
import { answer } from './answer.js';
import type { Flags } from './flags.js';

export async function stop(flags: Flags): Promise<number> {
  // The config is not read: a broken one must not keep a service running.
  const { root } = await locate(resolve(flags.cwd ?? '.'), flags.config);
  const environment = environmentOf(flags);
  const services = await stopServices(new StateFolder(root), environment);
  const words = {
    stopped: 'stopped',
    gone: 'had already ended',
    unknown: 'has a damaged record, so nothing was signalled',
  };
  const lines = services.map(({ name, status }) => `${name} ${words[status]}.`);
  return answer(flags, flags.quiet ? '' : lines.join('\n') || 'No services are running.', {
    services,
  });
}
