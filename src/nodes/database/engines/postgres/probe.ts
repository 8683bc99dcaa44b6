import { cannotTell, no, yes, type Answer } from '../../../../model/answer.js';
import { codeOf, messageOf } from '../../../../model/failure.js';
import { absenceIn } from '../../../../system/network.js';
import { trustRemedy } from './advice.js';
import { withPostgres } from './connection.js';
import { addressOf, parsePostgresUrl } from './url.js';
import { isRefusedCertificate } from '../../../../system/tls.js';
import type { ProbeContext } from '../../../../actions/probes/context.js';

/** SQLSTATEs: it is shutting down, has crashed, or is starting; the database does not exist. */
const notReady = ['57P01', '57P02', '57P03', '3D000'];

export async function probePostgres(url: string, context: ProbeContext): Promise<Answer> {
  const target = parsePostgresUrl(url, context.env);
  const expected = `expected ${addressOf(target)} to answer a query`;
  try {
    await withPostgres(target, context, (client) => client.query('select 1'));
    return yes();
  } catch (error) {
    context.signal.throwIfAborted();
    const message = messageOf(error);
    if (notReady.includes(codeOf(error) ?? '')) return no(`${expected}, but ${message}`);
    // Docker accepts connections on a published port before the server behind it does.
    if (message === 'Connection terminated unexpectedly')
      return no(`${expected}, but the connection was closed`);
    if (message.includes('error establishing an SSL connection'))
      return cannotTell(`${expected}, but what answers there is not PostgreSQL`);
    if (isRefusedCertificate(error))
      return cannotTell(`${expected}, but its certificate was refused: ${message}\n${trustRemedy}`);
    return no(`${expected}, but ${absenceIn(error)}`);
  }
}
