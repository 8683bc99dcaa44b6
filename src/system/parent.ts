// The child's end of the message channel that `startProcess` opens for our own programs.

// Taken now: user code may replace these, or mistake the channel for one of its own.
const rawSend = process.send?.bind(process);
const rawExit = process.exit.bind(process);
const { stdout, stderr } = process;
const writeOut = stdout.write.bind(stdout);
const writeError = stderr.write.bind(stderr);

export function sendToParent(message: object, sent: () => void = () => {}): void {
  rawSend?.(message, undefined, undefined, sent);
}

/** Also makes this process end when the parent has gone. */
export function listenToParent<Message>(listener: (message: Message) => void): void {
  process.send = undefined;
  process.on('message', (message) => listener(message as Message));
  // While it lives, the watchdog can still find its descendants; then it ends them all.
  process.on('disconnect', () => setTimeout(() => rawExit(1), 2000));
}

/** Sends a last message and exits, whatever timers and sockets user code has left open. */
export function exitWith(message: object): void {
  sendToParent(message, () => writeOut('', () => writeError('', () => rawExit(0))));
}
