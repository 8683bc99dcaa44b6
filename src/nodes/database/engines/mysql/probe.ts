import type { ProbeContext } from '../../../../actions/probes/context.js';
import { cannotTell, no, yes, type Answer } from '../../../../model/answer.js';
import { codeOf, messageOf } from '../../../../model/failure.js';
import { absenceIn } from '../../../../system/network.js';
import { readPem } from '../../../../system/tls.js';
import { withMysql } from './connection.js';
import { parseMysqlUrl } from './url.js';

const notReady = ['ER_BAD_DB_ERROR', 'ER_SERVER_SHUTDOWN', 'ER_SERVER_OFFLINE_MODE'];

export async function probeMysql(url: string, context: ProbeContext): Promise<Answer> {
  const { host, port, socket, user, password, database, tls, ca } = parseMysqlUrl(url);
  const expected = `expected ${database ? `the database "${database}"` : 'MySQL'} at ${socket ?? `${host}:${port}`} to answer a query`;
  const verifies = tls === 'verified';
  const ssl = tls && {
    ca: ca && readPem(ca, context.root),
    rejectUnauthorized: verifies,
    verifyIdentity: verifies,
  };
  const options = {
    host,
    port,
    socketPath: socket,
    user,
    password,
    database,
    ssl,
    ...(/allowPublicKeyRetrieval=true/.test(url) && { allowPublicKeyRetrieval: true }),
  };
  try {
    await withMysql(options, context.signal, (connection) => connection.query('select 1'));
    return yes();
  } catch (error) {
    context.signal.throwIfAborted();
    const [code = '', message] = [codeOf(error), messageOf(error)];
    if (notReady.includes(code)) return no(`${expected}, but ${message}`);
    // Docker accepts connections on a published port before the server behind it does.
    if (code === 'PROTOCOL_CONNECTION_LOST')
      return no(`${expected}, but the connection was closed`);
    if (code === 'HANDSHAKE_SSL_ERROR') {
      const remedy = 'Add ssl-ca=FILE to the URL, or ssl-mode=REQUIRED to accept any.';
      return cannotTell(`${expected}, but its certificate was refused: ${message}\n${remedy}`);
    }
    return no(`${expected}, but ${absenceIn(error)}`);
  }
}
