import { createBirpc } from 'birpc';
import type { Place } from '../../model/definitions.js';
import { Failure, messageOf } from '../../model/failure.js';

/** The functions that one process offers another. Arguments and results travel as JSON. */
export type Handlers<T> = { [Name in keyof T]: (...args: never[]) => unknown };

export interface Transport {
  send(message: object): void;
  onMessage(listener: (message: unknown) => void): void;
}

/** One end of a request-and-reply channel between assure and one of its own programs. */
export interface Channel<Remote extends Handlers<Remote>> {
  /** What the other end throws arrives as a usage Failure: it runs the user's code and config. */
  call<Name extends keyof Remote>(
    name: Name,
    ...args: Parameters<Remote[Name]>
  ): Promise<Awaited<ReturnType<Remote[Name]>>>;
  /** A call with no reply. It is sent at once, so it also works in an 'exit' handler. */
  notify<Name extends keyof Remote>(name: Name, ...args: Parameters<Remote[Name]>): void;
  /** Rejects every call that is waiting, and every later one. */
  close(reason: Error): void;
}

type Reply = { value: unknown } | { error: { message: string; place?: Place; hint?: string } };

interface Wire {
  call(name: string, args: unknown[]): Promise<Reply>;
  notify(name: string, args: unknown[]): void;
}

export function openChannel<Remote extends Handlers<Remote>>(
  transport: Transport,
  handlers: object,
): Channel<Remote> {
  const handle = (name: string, args: unknown[]): unknown =>
    // JSON has turned each argument that was left undefined into null.
    (Reflect.get(handlers, name) as (...given: unknown[]) => unknown).apply(
      handlers,
      args.map((arg) => arg ?? undefined),
    );
  const local: Wire = {
    async call(name, args) {
      try {
        return { value: await handle(name, args) };
      } catch (error) {
        const { place, hint } = error instanceof Failure ? error : ({} as Partial<Failure>);
        return { error: { message: messageOf(error), place, hint } };
      }
    },
    // Outside the library's promise, which would swallow what the handler throws. It takes fewer
    // turns than a reply, so one that was sent before a reply is also handled before it.
    notify: (name, args) => void Promise.resolve().then(() => handle(name, args)),
  };
  const rpc = createBirpc<Wire, Wire>(local, {
    post: (message: object) => transport.send(message),
    on: (listener) => transport.onMessage(listener),
    eventNames: ['notify'],
    // Each caller has its own limit, and ends the process when that runs out.
    timeout: -1,
  });
  let closed: Error | undefined;
  return {
    async call(name, ...args) {
      if (closed) throw closed;
      const reply = await rpc.call(String(name), args);
      if ('error' in reply) throw new Failure('usage', reply.error.message, reply.error);
      return reply.value as never;
    },
    notify: (name, ...args) => void rpc.notify(String(name), args),
    close(reason) {
      closed = reason;
      void rpc.$rejectPendingCalls(({ reject }) => reject(reason));
    },
  };
}
