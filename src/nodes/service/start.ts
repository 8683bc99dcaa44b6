import { setTimeout as sleep } from 'node:timers/promises';
import type { Answer } from '../../model/answer.js';
import { formatDuration } from '../../model/duration.js';
import { listeningPortsOf } from '../../system/listening-ports.js';
import { groupsWithMark } from '../../system/cleanup/marks.js';
import type { Child } from '../../system/process/child.js';
import { describeEnding, succeeded, type Ending } from '../../system/process/ending.js';
import { quoted } from '../../actions/shell/run.js';
import type { AssuranceExecution } from '../assurance/execution.js';
import { defaultLimits } from '../base-execution.js';
import type { FixConclusion } from '../life-cycle.js';
import { afterFixing } from '../../gate/evidence.js';
import type { Service } from './service.js';
import { localPortsOf } from './target.js';

/** How long a command whose server has left its process group gets to show that it returns. */
const returnMs = 1000;

const returningCommand =
  'If it puts a server in the background, keep that in the foreground, or write "fix": { "run": …, "stop": … } with a "wait".';

/** Starts the service, and waits until its check holds. `whyRestarted` is set if it replaces another. */
export async function startService(
  command: string,
  service: Service,
  execution: AssuranceExecution,
  whyRestarted?: string,
): Promise<FixConclusion> {
  const success = whyRestarted
    ? `restarted ${quoted(command)}: ${whyRestarted}`
    : `started ${quoted(command)}`;
  const { waitMs: wait, timeout, stopCommand } = execution.node;
  const waitMs = wait ?? timeout?.fixMs ?? defaultLimits.startWaitMs;
  execution.progress('fixing');
  const launched = await service.launch(command, execution.signal);
  const startedAt = performance.now();
  const death = new AbortController();
  let ending: Ending | undefined;
  void launched.child.ended.then((how) => {
    ending = how;
    // With a stop command, it may return and leave a server starting in the background.
    if (!succeeded(how) || stopCommand === undefined) death.abort(new Error(describeEnding(how)));
  });
  try {
    const answer = await execution
      .abortableBy(death.signal, () => execution.poll(waitMs))
      .catch((error: unknown) => {
        if (error !== death.signal.reason) throw error;
        // It may have put a daemon in the background, and left.
        return execution.check();
      });
    // A launcher that waits for its daemon sees it get ready at the same moment as the check does.
    if (
      answer.kind === 'holds' &&
      stopCommand === undefined &&
      servesFromDaemon(launched.child, service)
    )
      await Promise.race([launched.child.ended, sleep(returnMs, undefined, { ref: false })]);
    // What a command leaves behind when it returns can be restarted only by a stop command.
    const isLost = ending !== undefined && (!succeeded(ending) || stopCommand === undefined);
    if (answer.kind === 'holds' && !isLost) {
      await launched.keep();
      return { status: 'fixed', message: success, changedBy: 'fixer' };
    }
    const { log } = launched;
    execution.evidence = afterFixing(
      { name: 'service', shownPath: log.shownPath, lines: log.tail() },
      execution.log,
    );
    const key = wait === undefined && timeout?.fixMs !== undefined ? 'timeout' : 'wait';
    const message =
      ending && death.signal.aborted
        ? earlyEnd(command, ending, answer) + adviceOnReplaced(execution, log.tail())
        : `${answer.message}\nIt started ${quoted(command)}, and stopped it again after ${formatDuration(performance.now() - startedAt)}. ${adviceOnPort(launched.child, service, execution) ?? `If it only needs longer, raise "${key}".`}`;
    const status = answer.kind === 'holds' ? 'error' : answer.kind;
    return {
      status,
      message,
      changedBy: 'fixer',
      problem: `${quoted(command)} did not get ready.`,
    };
  } finally {
    await launched.discard();
  }
}

function servesFromDaemon({ pid = 0, mark }: Child, { target }: Service): boolean {
  if (groupsWithMark(mark).every((group) => group === pid)) return false;
  const own = listeningPortsOf([pid]);
  return !localPortsOf(target).some((port) => own.includes(port));
}

export function describeReturned(command: string): string {
  return `${quoted(command)} returned and left a server behind, which assure could not restart\n${returningCommand}`;
}

/** For a server that is up, but not where its check looks. */
function adviceOnPort(
  { pid = 0, mark }: Child,
  { target }: Service,
  { node }: AssuranceExecution,
): string | undefined {
  const [asked, used] = [localPortsOf(target), listeningPortsOf([pid, ...groupsWithMark(mark)])];
  if (asked.length === 0 || used.length === 0 || asked.some((port) => used.includes(port)))
    return undefined;
  const remedy = node.replaces
    ? 'A Node server must listen on the port that "replaces" names, and any other take its true port from "ports"'
    : node.ports
      ? `Have it take its port from $${node.ports[0]}`
      : 'Have the check ask that port';
  return `It listened on port ${used.join(', ')}, and not on ${asked.join(', ')}. ${remedy}.`;
}

/** A server that is not Node, and listens on the address as it is written, finds that taken. */
function adviceOnReplaced({ node }: AssuranceExecution, lines: string[]): string {
  return node.replaces && lines.some((line) => /in use|EADDRINUSE|each socket address/i.test(line))
    ? '\nOnly Node is routed. Any other server must take its true port from "ports".'
    : '';
}

function earlyEnd(command: string, ending: Ending, answer: Answer): string {
  const told = `${quoted(command)} ${describeEnding(ending)} while starting`;
  if (succeeded(ending))
    return answer.kind === 'holds' ? describeReturned(command) : `${told}\n${returningCommand}`;
  return answer.kind === 'holds' ? `${told}, so something else answers its check` : told;
}
