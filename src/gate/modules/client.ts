// Modules run in a process of their own, where a loop, a crash or process.exit cannot pass for a yes.
import { join } from 'node:path';
import { cannotTell, neverStarted, type Answer } from '../../model/answer.js';
import type { Variables } from '../../model/definitions.js';
import { Failure, messageOf } from '../../model/failure.js';
import type { ChildOptions } from '../../system/process/child.js';
import { describeEnding } from '../../system/process/ending.js';
import type { GateContext } from '../context.js';
import { startHost } from './hosts.js';
import type { ModuleMember } from './protocol.js';

export async function callModule(
  file: string,
  member: ModuleMember,
  options: ChildOptions,
  { workspace, moduleHosts }: GateContext,
): Promise<Answer & { provided: Variables }> {
  const { strict, emit } = workspace;
  const provided: Variables = {};
  const { child, channel, listener } = await moduleHosts.take(options);
  listener.provide = (values) => void Object.assign(provided, values);
  listener.warn = (text) => emit({ type: 'notice', level: 'warning', text: `In ${file}, ${text}` });
  const reply = await channel
    .call('call', join(options.cwd, file), member, strict, options.env)
    .catch(() => undefined);
  if (reply) moduleHosts.noteCall(reply);
  const ending = await child.ended;
  if (reply && ending.kind === 'exited') return { ...reply.answer, provided };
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
