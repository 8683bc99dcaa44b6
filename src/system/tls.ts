import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import tls from 'node:tls';
import type { Variables } from '../model/definitions.js';
import { codeOf, messageOf } from '../model/failure.js';
import { readText } from './files/io.js';
import { lookUp } from './process/find-program.js';

/** Where Debian, Fedora and Alpine keep the system's authorities, for a Node that cannot say. */
const systemBundles = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/cert.pem',
];

const contexts = new Map<string, tls.SecureContext>();

/**
 * Trusts what Node does, what the system does (as after `mkcert -install`), and the file `ca`.
 * Node reads its two variables only as it starts, so here they also count when config sets them.
 */
export function trustOf(given: {
  root: string;
  env: Variables;
  ca?: string;
  insecure?: boolean;
}): tls.ConnectionOptions {
  const { root, env, ca, insecure } = given;
  if (insecure ?? lookUp(env, 'NODE_TLS_REJECT_UNAUTHORIZED') === '0')
    return { rejectUnauthorized: false };
  const extra = lookUp(env, 'NODE_EXTRA_CA_CERTS');
  const own = [
    ...(ca === undefined ? [] : [readPem(ca, root)]),
    // Node, too, goes on without this one.
    ...(extra && existsSync(resolve(root, extra)) ? [readText(resolve(root, extra))] : []),
  ];
  // Parsing some hundred authorities takes too long to do for each try of a poll.
  const key = own.join('\n');
  const secureContext =
    contexts.get(key) ??
    tls.createSecureContext({ ca: [...own, ...tls.rootCertificates, ...systemAuthorities()] });
  contexts.set(key, secureContext);
  return { secureContext, rejectUnauthorized: true };
}

export function readPem(file: string, root: string): string {
  let text: string;
  try {
    text = readText(resolve(root, file));
  } catch (error) {
    const reason = codeOf(error) === 'ENOENT' ? 'it does not exist' : messageOf(error);
    // eslint-disable-next-line preserve-caught-error -- the cause would be printed a second time
    throw new Error(`${file} cannot be read: ${reason}`);
  }
  if (text.includes('-----BEGIN ')) return text;
  throw new Error(`${file} is not a PEM file, which has a line that starts with -----BEGIN`);
}

/** Whether a server answered, and its certificate was not accepted. */
export function isRefusedCertificate(error: unknown): boolean {
  return /CERT|^UNABLE_TO_|^INVALID_(CA|PURPOSE)$|^HOSTNAME_MISMATCH$/.test(codeOf(error) ?? '');
}

function systemAuthorities(): string[] {
  const { getCACertificates } = tls as { getCACertificates?: (kind: string) => string[] };
  try {
    if (getCACertificates) return getCACertificates('system');
    const bundle = systemBundles.find((path) => existsSync(path));
    return bundle ? [readFileSync(bundle, 'latin1')] : [];
  } catch {
    return [];
  }
}
