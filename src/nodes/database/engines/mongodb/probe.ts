import type { ProbeContext } from '../../../../actions/probes/context.js';
import { no, yes, type Answer } from '../../../../model/answer.js';
import { messageOf } from '../../../../model/failure.js';
import { absenceIn, everyAddress } from '../../../../system/network.js';
import { trustOf } from '../../../../system/tls.js';
import { withMongodb } from './connection.js';

/** How long a replica set that answers has to show a primary. */
const primaryWithinMs = 2000;

export async function probeMongodb(url: string, context: ProbeContext): Promise<Answer> {
  const hosts = /\/\/(?:[^/]*@)?([^/?]*)/.exec(url)?.[1];
  const expected = `expected MongoDB at ${hosts} to answer a ping`;
  const isPlainTls = /\+srv:|[?&](tls|ssl)=true/i.test(url) && !/[?&]tls\w/i.test(url);
  const trust = isPlainTls && { secureContext: trustOf(context).secureContext };
  const options = {
    ...everyAddress,
    ...trust,
    signal: context.signal,
    serverSelectionTimeoutMS: primaryWithinMs,
  };
  try {
    await withMongodb(url.trim(), options, (client) => client.db().command({ ping: 1 }));
    return yes();
  } catch (error) {
    context.signal.throwIfAborted();
    const { name, cause } = error as Error;
    if (name === 'MongoServerSelectionError')
      return no(`${expected}, but it has no primary that does`);
    if (name !== 'MongoNetworkError') throw error;
    // Docker accepts connections on a published port before the server behind it does.
    if (/connection .* closed/.test(messageOf(error)))
      return no(`${expected}, but the connection was closed`);
    return no(`${expected}, but ${absenceIn(cause ?? error)}`);
  }
}
