import { join } from 'node:path';
import { cannotTell, type Answer } from '../../model/answer.js';
import type { Variables } from '../../model/definitions.js';
import { Failure } from '../../model/failure.js';
import { startProcess, type ChildOptions } from '../../system/child.js';
import { describeEnding, type Ending } from '../../system/ending.js';
import type { ModuleReply, ModuleRequest } from './protocol.js';

// Modules run in a process of their own, where a loop, a crash or process.exit cannot pass for a yes.

export async function callModule(
  path: string,
  member: 'check' | 'fix' | 'run',
  options: ChildOptions,
): Promise<Answer & { provided: Variables }> {
  const provided: Variables = {};
  let answer: Answer | undefined;
  const ending = await ask({ type: 'call', path, member }, options, (reply) => {
    if (reply.type === 'provide') Object.assign(provided, reply.values);
    if (reply.type === 'answer') answer ??= reply.answer;
  });
  if (answer && ending.kind === 'exited') return { ...answer, provided };
  const how =
    ending.kind === 'exited' ? `called process.exit(${ending.code})` : describeEnding(ending);
  return { ...cannotTell(`${member}() ${how}`), provided };
}

/** The default export of each file, as data. A file that does not load is a usage Failure. */
export async function describeModules(files: string[], options: ChildOptions): Promise<unknown[]> {
  const exported: unknown[] = [];
  let problem: { message: string; line?: number } | undefined;
  const paths = files.map((file) => join(options.cwd, file));
  const ending = await ask({ type: 'describe', paths }, options, (reply) => {
    if (reply.type === 'described') exported.push(reply.exported);
    if (reply.type === 'unloadable') problem = reply;
  });
  options.signal?.throwIfAborted();
  const file = files[exported.length];
  if (file === undefined) return exported;
  throw new Failure(
    'usage',
    `${file} failed to load: ${problem?.message ?? `it ${describeEnding(ending)}`}`,
    {
      place: { file, line: problem?.line },
    },
  );
}

async function ask(
  request: ModuleRequest,
  options: ChildOptions,
  onReply: (reply: ModuleReply) => void,
): Promise<Ending> {
  const child = await startProcess({ kind: 'entry', entry: 'module-host.cjs' }, options);
  child.onMessage((reply) => onReply(reply as ModuleReply));
  child.send(request);
  return child.ended;
}
