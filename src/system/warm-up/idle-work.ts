import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';

/** A call that was already on its way has come by then. */
const idleMs = 2;

/** Steps that would make a coming call quicker, taken only while the process waits for it. */
export class IdleWork {
  private readonly steps: (() => unknown)[] = [];
  private current?: Promise<unknown>;
  private isBusy = false;
  /** Ends the present spell of idleness. */
  private wake?: () => void;

  /** Resolves once all are done, or a call has come. */
  async add(...steps: (() => unknown)[]): Promise<void> {
    this.steps.push(...steps);
    if (!this.isBusy) await this.resume();
  }

  resume(): Promise<void> {
    this.isBusy = false;
    this.wake?.();
    return new Promise((wake) => {
      this.wake = wake;
      void this.takeSteps(() => this.wake === wake).then(wake);
    });
  }

  /** Resolves once no step is under way. */
  async pause(): Promise<void> {
    this.isBusy = true;
    this.wake?.();
    this.wake = undefined;
    await this.current;
  }

  private async takeSteps(isIdle: () => boolean): Promise<void> {
    if (this.steps.length > 0) await Promise.all([sleep(idleMs), this.current]);
    while (isIdle() && this.steps.length > 0) {
      // If one fails, the call will meet the same fault, and can tell of it.
      await (this.current = Promise.resolve()
        .then(this.steps.shift())
        .catch(() => {}));
      await nextTurn();
    }
  }
}
