import { createHook } from 'node:async_hooks';
import { occurrences } from '../../../model/words.js';
import { exitOnceFlushed, letProcessEnd } from '../../../system/ipc/parent.js';
import type { Configuration } from '../configuration.js';
import { hasPlugins } from '../formats.js';
import { realSetInterval } from '../pristine.js';

const builtIn =
  /^(html|json|junit|message|pretty|progress(-bar)?|rerun|snippets|summary|usage(-json)?)$/;
const pollMs = 10;
/** Work in Node's thread pool shows nowhere, so one quiet moment proves nothing. */
const quietMs = 100;
const noticeAfterMs = 10_000;

interface Handle {
  hasRef(): boolean;
}

/**
 * cucumber-js exits only when nothing is pending. AfterAll hooks, formatters and plugins lean on
 * that to build a report or finish an upload. The host waits for those, but not for a server or a
 * timer that was left open earlier, which may never end. Make this once support code has loaded.
 */
export class LooseEnds {
  /** What was open before the formatters started, if any of them may leave work pending. */
  private readonly standing?: string[];
  private handles?: Map<number, Handle>;

  constructor({ runConfiguration }: Configuration) {
    const { stdout, files } = runConfiguration.formats;
    const custom = [stdout, ...Object.values(files)].some((format) => !builtIn.test(format));
    if (custom || hasPlugins(runConfiguration)) this.standing = process.getActiveResourcesInfo();
  }

  /** Every timer, socket and process that is started from now on is waited for. */
  watch(): void {
    if (this.handles) return;
    const handles = (this.handles = new Map<number, Handle>());
    createHook({
      init(id, _type, _trigger, resource) {
        if ('hasRef' in resource) handles.set(id, resource as Handle);
      },
      destroy: (id) => void handles.delete(id),
    }).enable();
  }

  exitWhenIdle(tell: (text: string) => void): void {
    let [waitedMs, idleMs] = [0, 0];
    letProcessEnd();
    const poll = realSetInterval(() => {
      waitedMs += pollMs;
      idleMs = this.isPending() ? 0 : idleMs + pollMs;
      if (waitedMs === noticeAfterMs) {
        tell(
          `cucumber-js still has a timer, a socket or a process open ${noticeAfterMs / 1000}s after its report. assure waits until the suite's "timeout", and then fails it. Close it in AfterAll, or set forceExit.`,
        );
      }
      if (idleMs < quietMs) return;
      poll.close();
      exitOnceFlushed();
    }, pollMs).unref();
  }

  private isPending(): boolean {
    const { standing, handles = new Map<number, Handle>() } = this;
    const active = process.getActiveResourcesInfo();
    const isNew = (kind: string): boolean =>
      kind.includes('Req') ||
      (standing !== undefined && occurrences(kind, active) > occurrences(kind, standing));
    return active.some(isNew) || [...handles.values()].some((handle) => handle.hasRef());
  }
}
