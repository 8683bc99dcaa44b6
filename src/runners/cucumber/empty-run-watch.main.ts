// Preloaded into cucumber-js's own command, to leave a file if no scenario starts. A formatter would
// write when scenarios have run, and fail a suite that fakes the file system.
import { EventEmitter } from 'node:events';
import fs from 'node:fs';
import { emptyRunError, emptyRunFlag } from './empty-run.js';

/** Up to version 6 each message is an event of its own. From 7 on it comes in an envelope. */
function startsScenario(name: unknown, message: unknown): boolean {
  if (name === 'test-case-started') return true;
  return name === 'envelope' && Boolean((message as { testCaseStarted?: object })?.testCaseStarted);
}

function watch(file: string): void {
  // Taken before support code can put a stub in its place.
  const { writeFileSync } = fs;
  let started = false;
  const prototype: { emit: (...args: [string, ...unknown[]]) => boolean } = EventEmitter.prototype;
  const { emit } = prototype;
  prototype.emit = function emitAndWatch(...args): boolean {
    if (startsScenario(args[0], args[1])) {
      started = true;
      if (prototype.emit === emitAndWatch) prototype.emit = emit;
    }
    return emit.apply(this, args);
  };
  process.on('exit', () => {
    try {
      if (!started) writeFileSync(file, '');
    } catch {
      process.stderr.write(`${emptyRunError}\n`);
      process.exitCode ||= 1;
    }
  });
}

// Workers inherit the preload, but not the argument.
const [first = ''] = process.argv.slice(2);
if (first.startsWith(emptyRunFlag)) {
  process.argv.splice(2, 1);
  watch(first.slice(emptyRunFlag.length));
}
