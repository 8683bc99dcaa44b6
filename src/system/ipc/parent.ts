// The child's end of the channel that `startProcess` opens to our own programs.
import { openChannel, type Channel, type Handlers } from './channel.js';

// Taken now: user code may replace these, or mistake the channel for one of its own.
const rawSend = process.send?.bind(process);
const rawExit = process.exit.bind(process);
const { stdout, stderr } = process;
const writeOut = stdout.write.bind(stdout);
const writeError = stderr.write.bind(stderr);

let afterSending = (): void => {};

export interface MessageHooks {
  aroundSend?(send: () => void): void;
  onReceive?(): void;
}

/** Also makes this process end when the parent has gone. */
export function connectToParent<Parent extends Handlers<Parent>>(
  handlers: object,
  hooks: MessageHooks = {},
): Channel<Parent> {
  process.send = undefined;
  // While it lives, the watchdog can still find its descendants; then it ends them all.
  process.on('disconnect', () => setTimeout(() => rawExit(1), 2000));
  return openChannel<Parent>(
    {
      send(message) {
        const then = afterSending;
        const send = (): void => void rawSend?.(message, undefined, undefined, then);
        if (hooks.aroundSend) hooks.aroundSend(send);
        else send();
      },
      onMessage: (listener) =>
        process.on('message', (message) => {
          hooks.onReceive?.();
          listener(message);
        }),
    },
    handlers,
  );
}

/** Exits once the next message is sent, whatever timers and sockets user code has left open. */
export function exitAfterNextMessage(): void {
  afterSending = exitOnceFlushed;
}

export function exitOnceFlushed(): void {
  writeOut('', () => writeError('', () => rawExit(0)));
}

/** From now on the process ends by itself, with code 0, once nothing but the channel is open. */
export function letProcessEnd(): void {
  process.exitCode = 0;
  process.channel?.unref();
}
