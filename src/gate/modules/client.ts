// Modules run in a process of their own, where a loop, a crash or process.exit cannot pass for a yes.
import { join } from 'node:path';
import { cannotTell, neverStarted, type Answer } from '../../model/answer.js';
import type { Variables } from '../../model/definitions.js';
import { Failure, messageOf } from '../../model/failure.js';
import type { Channel } from '../../system/ipc/channel.js';
import { connectToChild } from '../../system/ipc/child.js';
import { startProcess, type ChildOptions } from '../../system/process/child.js';
import { describeEnding, type Ending } from '../../system/process/ending.js';
import type { Workspace } from '../../system/workspace.js';
import type { ModuleHostCalls, ModuleHostEvents, ModuleMember } from './protocol.js';

export async function callModule(
  file: string,
  member: ModuleMember,
  options: ChildOptions,
  { strict, emit }: Workspace,
): Promise<Answer & { provided: Variables }> {
  const provided: Variables = {};
  const { host, ended } = await startHost(options, {
    provide: (values) => void Object.assign(provided, values),
    warn: (text) => emit({ type: 'notice', level: 'warning', text: `In ${file}, ${text}` }),
  });
  const answer = await host
    .call('call', join(options.cwd, file), member, strict)
    .catch(() => undefined);
  const ending = await ended;
  if (answer && ending.kind === 'exited') return { ...answer, provided };
  const how =
    ending.kind === 'exited' ? `called process.exit(${ending.code})` : describeEnding(ending);
  const failed = ending.kind === 'not-started' ? neverStarted : cannotTell;
  return { ...failed(`${member}() ${how}`), provided };
}

/** The default export of each file, as data. A file that does not load is a usage Failure. */
export async function describeModules(files: string[], options: ChildOptions): Promise<unknown[]> {
  const { host, ended } = await startHost(options, { provide() {}, warn() {} });
  const exported: unknown[] = [];
  try {
    for (const [index, file] of files.entries()) {
      const described = await host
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
    await ended;
    options.signal?.throwIfAborted();
  }
}

async function startHost(
  options: ChildOptions,
  events: ModuleHostEvents,
): Promise<{ host: Channel<ModuleHostCalls>; ended: Promise<Ending> }> {
  const child = await startProcess({ kind: 'entry', entry: 'module-host.cjs' }, options);
  const explain = (ending: Ending): Error => new Error(`it ${describeEnding(ending)}`);
  return { host: connectToChild<ModuleHostCalls>(child, events, explain), ended: child.ended };
}
