import type { Variables } from '../../model/definitions.js';
import type { RunEvent } from '../../model/events.js';
import { hurried } from '../../system/cleanup/process-tree.js';
import { mayBeKept } from '../../system/logs/kept-output.js';
import { Log } from '../../system/logs/log.js';
import { startProcess } from '../../system/process/child.js';
import type { Ending } from '../../system/process/ending.js';
import type { NodeCommand } from './adapter.js';
import type { SteeredSuite } from './suite.js';

/** How long a runner has, after Ctrl-C, for its teardown and its reports. */
const teardownMs = 10_000;

/** A shard that has printed this much does not wait for its end to be shown. */
const mostHeld = 2 ** 24;

export interface RunnerProcess {
  ended: Promise<Ending>;
  log: Log;
  pid?: number;
  /** Interrupts it as Ctrl-C would, once the signal aborts. */
  stopOn(signal: AbortSignal): void;
  kill(reason: Ending): void;
  /** For a shard that is to run nothing: what it has printed stays in its log. */
  dropOutput(): void;
}

interface RunnerOutput {
  isSilent?: boolean;
  /** Set for a shard, whose output is kept until it ends, and then shown in one piece. */
  shard?: number;
  /** Set for a step beside the tests, such as the reports: the end of its log's name. */
  step?: string;
}

/** A person's terminal is handed to the runner. Otherwise its output is masked, and passed on. */
export async function startRunner(
  { suite, context: { workspace, request } }: SteeredSuite,
  command: NodeCommand,
  env: Variables,
  { isSilent = false, shard, step }: RunnerOutput = {},
): Promise<RunnerProcess> {
  const isAlone = shard === undefined && step === undefined && !isSilent;
  const suffix = shard ? `shard-${shard}` : (step ?? []);
  const log = new Log(workspace, ['suite', suite.name, suffix].flat().join('-'), 'none');
  const child = await startProcess(
    {
      kind: 'node',
      args: command.args,
      // Watch mode reads its keys from there.
      inheritsInput: !request.watching && isAlone,
      inheritsOutput:
        request.terminal === true && isAlone && ![process.stdout, process.stderr].some(mayBeKept),
    },
    { cwd: suite.cwd, env: { ...command.env, ...env }, log },
  );
  const held: (RunEvent & { type: 'runner-output' })[] = [];
  let [heldLength, isDropped] = [0, false];
  const flush = (): void => {
    const last = held.at(-1);
    if (last && !last.text.endsWith('\n')) last.text += '\n';
    for (const event of held.splice(0)) if (!isDropped) workspace.emit(event);
    heldLength = 0;
  };
  for (const [stream, source] of isSilent ? [] : child.outputs) {
    const masking = workspace.masker.stream();
    const decoder = new TextDecoder();
    const print = (text: string): void => {
      if (text === '') return;
      if (shard === undefined) return workspace.emit({ type: 'runner-output', stream, text });
      held.push({ type: 'runner-output', stream, text });
      if ((heldLength += text.length) > mostHeld && text.endsWith('\n')) flush();
    };
    source.on('data', (chunk: Buffer) =>
      print(masking.write(decoder.decode(chunk, { stream: true }))),
    );
    source.on('close', () => print(masking.end()));
  }
  const stop = (): void => {
    child.interrupt();
    child.assign({ log, timeoutMs: teardownMs, signal: hurried });
  };
  return {
    ended: child.ended.finally(flush),
    log,
    pid: child.pid,
    stopOn(signal) {
      if (signal.aborted) return stop();
      signal.addEventListener('abort', stop);
      void child.ended.then(() => signal.removeEventListener('abort', stop));
    },
    kill: (reason) => void child.end(reason),
    dropOutput: () => void (isDropped = true),
  };
}
