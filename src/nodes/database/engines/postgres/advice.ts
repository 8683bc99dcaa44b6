import { codeOf, messageOf } from '../../../../model/failure.js';
import { addressOf, type PostgresTarget } from './url.js';
import { isRefusedCertificate } from '../../../../system/tls.js';

/** node-postgres takes `sslmode=require` alone for `verify-full`, so that would only move the failure to the tests. */
export const trustRemedy =
  'Add sslrootcert=FILE to the URL. Or, to accept any certificate, sslmode=no-verify for node-postgres, and sslmode=require for other clients.';

/** What to do about a migration that failed on a server of the user's, from what it printed. */
export function adviseOnMigration(output: string): string | undefined {
  if (/self.signed certificate|unable to verify the first certificate/i.test(output))
    return trustRemedy;
  if (!/role ".*" already exists/.test(output)) return undefined;
  return 'A role belongs to the whole server, so it outlives the template. Create it only if it is missing, or use "replaces", which migrates on a new server.';
}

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
  const remedy = isRefusedCertificate(error) ? trustRemedy : advice[codeOf(error) ?? ''];
  return [`${addressOf(target)}: ${messageOf(error)}`, remedy].filter(Boolean).join('\n');
}
