// Listens to the emitter that every version of cucumber-js gives its formatters.
import { EventEmitter } from 'node:events';
import type { Envelope } from '@cucumber/messages';
import type { News } from './protocol.js';

export function watch(tell: (news: News) => void): void {
  let hasStarted = false;
  const started = (): void => {
    if (!hasStarted) tell('started');
    hasStarted = true;
  };
  const ended = (): void => tell('ended');
  const prototype: { emit: (...args: [string, ...unknown[]]) => boolean } = EventEmitter.prototype;
  const { emit } = prototype;
  let isFound = false;
  prototype.emit = function emitAndWatch(this: EventEmitter, ...args): boolean {
    // Up to version 6 each message is an event of its own. From 7 on it comes in an envelope.
    if (!isFound && (args[0] === 'envelope' || args[0] === 'test-run-started')) {
      isFound = true;
      if (prototype.emit === emitAndWatch) prototype.emit = emit;
      this.on('test-case-started', started).on('test-run-finished', ended);
      this.on('envelope', ({ testCaseStarted, testRunFinished }: Envelope) => {
        if (testCaseStarted) started();
        if (testRunFinished) ended();
      });
    }
    return emit.apply(this, args);
  };
}
