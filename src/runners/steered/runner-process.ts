import type { Variables } from '../../model/definitions.js';
import { hurried } from '../../system/cleanup/process-tree.js';
import { mayBeKept } from '../../system/logs/kept-output.js';
import { Log } from '../../system/logs/log.js';
import { startProcess } from '../../system/process/child.js';
import type { Ending } from '../../system/process/ending.js';
import type { NodeCommand } from './adapter.js';
import type { SteeredSuite } from './suite.js';

/** How long a runner has, after Ctrl-C, for its teardown and its reports. */
const teardownMs = 10_000;

export interface RunnerProcess {
  ended: Promise<Ending>;
  log: Log;
  pid?: number;
  /** Interrupts it as Ctrl-C would, once the signal aborts. */
  stopOn(signal: AbortSignal): void;
  kill(reason: Ending): void;
}

/** A person's terminal is handed to the runner. Otherwise its output is masked, and passed on. */
export async function startRunner(
  { suite, context: { workspace, request } }: SteeredSuite,
  command: NodeCommand,
  env: Variables,
  isSilent: boolean = false,
): Promise<RunnerProcess> {
  const log = new Log(workspace, `suite-${suite.name}`, 'none');
  const child = await startProcess(
    {
      kind: 'node',
      args: command.args,
      // Watch mode reads its keys from there.
      inheritsInput: !request.watching && !isSilent,
      inheritsOutput:
        request.terminal === true && !isSilent && ![process.stdout, process.stderr].some(mayBeKept),
    },
    { cwd: suite.cwd, env: { ...command.env, ...env }, log },
  );
  for (const [stream, source] of isSilent ? [] : child.outputs) {
    const masking = workspace.masker.stream();
    const decoder = new TextDecoder();
    const print = (text: string): void => {
      if (text !== '') workspace.emit({ type: 'runner-output', stream, text });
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
    ended: child.ended,
    log,
    pid: child.pid,
    stopOn(signal) {
      if (signal.aborted) return stop();
      signal.addEventListener('abort', stop);
      void child.ended.then(() => signal.removeEventListener('abort', stop));
    },
    kill: (reason) => void child.end(reason),
  };
}
