import type { Child } from '../process/child.js';
import type { Ending } from '../process/ending.js';
import { openChannel, type Channel, type Handlers } from './channel.js';

/** assure's end of the channel. Once the child has ended, calls reject with `explain`'s error. */
export function connectToChild<Remote extends Handlers<Remote>>(
  child: Child,
  handlers: object,
  explain: (ending: Ending) => Error,
): Channel<Remote> {
  const channel = openChannel<Remote>(child, handlers);
  void child.ended.then((ending) => channel.close(explain(ending)));
  return channel;
}
