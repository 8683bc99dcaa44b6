// Modules run in a process of their own, where a loop, a crash or process.exit cannot pass for a yes.
import { join } from 'node:path';
import { cannotTell, neverStarted, type Answer } from '../../model/answer.js';
import type { Variables } from '../../model/definitions.js';
import { Failure, messageOf } from '../../model/failure.js';
import type { Channel } from '../../system/ipc/channel.js';
import { connectToChild } from '../../system/ipc/child.js';
import { startProcess, type Child, type ChildOptions } from '../../system/process/child.js';
import { describeEnding, type Ending } from '../../system/process/ending.js';
import type { ModuleHostCalls, ModuleHostEvents, ModuleMember } from './protocol.js';

/** Each call has a new process, so no state passes from one to the next. */
export async function callModule(
  file: string,
  member: ModuleMember,
  options: ChildOptions,
): Promise<Answer & { provided: Variables }> {
  const { child, channel, provided } = await startHost(options);
  const answer = await channel.call('call', join(options.cwd, file), member).catch(() => undefined);
  const ending = await child.ended;
  if (answer && ending.kind === 'exited') return { ...answer, provided };
  const how =
    ending.kind === 'exited' ? `called process.exit(${ending.code})` : describeEnding(ending);
  const failed = ending.kind === 'not-started' ? neverStarted : cannotTell;
  return { ...failed(`${member}() ${how}`), provided };
}

/** The default export of each file, as data. A file that does not load is a usage Failure. */
export async function describeModules(files: string[], options: ChildOptions): Promise<unknown[]> {
  const { child, channel } = await startHost(options);
  const exported: unknown[] = [];
  try {
    for (const [index, file] of files.entries()) {
      const described = await channel
        .call('describe', join(options.cwd, file), index === files.length - 1)
        .catch((error: unknown) => ({
          unloadable: { message: messageOf(error), line: undefined },
        }));
      if ('unloadable' in described) {
        const { message, line } = described.unloadable;
        throw new Failure('usage', `${file} failed to load: ${message}`, { place: { file, line } });
      }
      exported.push(described.exported);
    }
    return exported;
  } finally {
    await child.ended;
    options.signal?.throwIfAborted();
  }
}

async function startHost(
  options: ChildOptions,
): Promise<{ child: Child; channel: Channel<ModuleHostCalls>; provided: Variables }> {
  const child = await startProcess({ kind: 'entry', entry: 'module-host.cjs' }, options);
  const provided: Variables = {};
  const events: ModuleHostEvents = { provide: (values) => void Object.assign(provided, values) };
  const explain = (ending: Ending): Error => new Error(`it ${describeEnding(ending)}`);
  return { child, channel: connectToChild<ModuleHostCalls>(child, events, explain), provided };
}
