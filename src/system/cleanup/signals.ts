import { constants } from 'node:os';
import { Interrupted } from '../../model/failure.js';
import { skipGrace } from './process-tree.js';

/** npm passes on a Ctrl-C that the terminal has already delivered, so one press can come twice. */
const echoWindowMs = 1000;

let taker: ((name: NodeJS.Signals) => void) | undefined;

/** Until the returned function is called, signals go to `handle` and do not end the run. */
export function takeSignals(handle: (name: NodeJS.Signals) => void): () => void {
  taker = handle;
  process.on('SIGQUIT', handle);
  return () => {
    taker = undefined;
    process.off('SIGQUIT', handle);
  };
}

/** Turns signals into an abort. The first ends the run in order; a later one skips the grace. */
export function abortOnSignals(controller: AbortController): void {
  let firstAt: number | undefined;
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.on(name, () => {
      if (taker) return taker(name);
      firstAt ??= performance.now();
      if (performance.now() - firstAt > echoWindowMs) skipGrace();
      controller.abort(new Interrupted(name, constants.signals[name]));
    });
  }
}
