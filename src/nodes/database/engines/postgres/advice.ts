import { codeOf, messageOf } from '../../../../model/failure.js';
import { addressOf, type PostgresTarget } from './url.js';
import { isRefusedCertificate } from '../../../../system/tls.js';

/** What went wrong on the server, and what to do about it. */
export function explainFailure(error: unknown, target: PostgresTarget): string {
  const { user } = target;
  const login = 'Check the user and password in "url".';
  const absent = 'Start the server, or have this database "need" the assurance that does.';
  const advice: Record<string, string> = {
    '42501': `Let it, with: ALTER ROLE "${user}" CREATEDB`,
    '28P01': login,
    '28000': login,
    '3D000': 'The database in "url" is only connected to, and must exist. "postgres" usually does.',
    '53300':
      'Use fewer workers or smaller connection pools, run `assure stop`, or raise max_connections.',
    ECONNREFUSED: absent,
    ENOENT: absent,
  };
  const remedy = isRefusedCertificate(error)
    ? 'Add sslrootcert=FILE to the URL, or sslmode=require to accept any certificate.'
    : advice[codeOf(error) ?? ''];
  return [`${addressOf(target)}: ${messageOf(error)}`, remedy].filter(Boolean).join('\n');
}
