// This runs in the process of a user's module, and stands in for the `spawn` that zx calls. So it
// is Node's own, where the rest of assure uses execa.
import { spawn, type ChildProcess } from 'node:child_process';
import type { Readable } from 'node:stream';

const settleMs = 100;
const children = new Set<ChildProcess>();

/**
 * A `spawn` for zx's `$`. zx waits until a command's pipes close, which they never do once it has
 * put a server in the background; and that server would lose its stdout when we exit.
 */
export const spawnWithoutWaitingForPipes = ((...args: Parameters<typeof spawn>) => {
  const child = spawn(...args);
  children.add(child);
  child.once('close', () => children.delete(child));
  child.once('exit', () => {
    const timer = setTimeout(setImmediate, settleMs, () => passOnOutputOf(child));
    child.once('close', () => clearTimeout(timer));
  });
  return child;
}) as typeof spawn;

export function commandsAreRunning(): boolean {
  return [...children].some(({ exitCode, signalCode }) => exitCode === null && signalCode === null);
}

/** Makes the commands that still run write to our own output, which outlives us. */
export function passOnOutput(): void {
  for (const child of children) passOnOutputOf(child);
}

function passOnOutputOf({ stdout, stderr }: ChildProcess): void {
  // A paused stream is only waiting for a slow reader.
  const flowing = (stream: Readable | null): stream is Readable =>
    stream !== null && !stream.destroyed && !stream.readableEnded && !stream.isPaused();
  for (const stream of [stdout, stderr].filter(flowing)) {
    const copy = ['-e', 'process.stdin.pipe(process.stdout)'];
    // Windows ends a child that is not detached along with its parent.
    const onWindows = process.platform === 'win32';
    const [file, args] = onWindows ? [process.execPath, copy] : ['cat', []];
    spawn(file, args, {
      stdio: [stream, 'inherit', 'ignore'],
      detached: onWindows,
      windowsHide: true,
    })
      .on('error', () => {})
      .unref();
    stream.destroy();
  }
}
