import type { Variables } from '../../../model/definitions.js';
import { inspectorFilter, splitInspectorLines } from '../../../model/inspector-lines.js';
import type { DriverContext } from '../../../suite/runner.js';
import { noTimeLimitMs } from '../../../system/debugging.js';
import { Log } from '../../../system/logs/log.js';
import { startProcess } from '../../../system/process/child.js';
import type { Ending } from '../../../system/process/ending.js';
import type { CucumberSuite } from '../config.js';
import type { News, CliOrder } from './protocol.js';

const defaultTimeoutMs = 60 * 60_000;

interface Start {
  order: CliOrder;
  env: Variables;
  signal: AbortSignal;
  onNews: (news: News) => void;
}

/** Runs cucumber-js's own command to its end. Its output is shown as it comes. */
export async function runCli(
  suite: CucumberSuite,
  { workspace, request }: DriverContext,
  { order, env, signal, onNews }: Start,
): Promise<{ ending: Ending; log: Log }> {
  const log = new Log(workspace, `suite-${suite.name}`, 'none');
  const inspectorLinesOf = inspectorFilter();
  log.onText = (text) => {
    const { rest } = splitInspectorLines(text);
    workspace.emit({ type: 'runner-output', stream: 'stderr', text: inspectorLinesOf(text) });
    workspace.emit({ type: 'runner-output', stream: 'stdout', text: rest });
  };
  const timeoutMs = request.debugging ? noTimeLimitMs : (suite.timeoutMs ?? defaultTimeoutMs);
  const child = await startProcess(
    { kind: 'entry', entry: 'cucumber-old.cjs' },
    { cwd: suite.cwd, env, log, signal, timeoutMs },
  );
  child.onMessage((message) => onNews(message as News));
  child.send(order);
  return { ending: await child.ended, log };
}
