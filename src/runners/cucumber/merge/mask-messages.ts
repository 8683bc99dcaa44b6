import { isUtf8 } from 'node:buffer';
import { closeSync, openSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import type { Masker } from '../../../system/logs/masker.js';

/** The fields of Cucumber messages that hold words. Ids and statuses must stay as they are. */
const prose = new Set(
  'body code content data description fileName message name stackTrace text url value'.split(' '),
);

/** Hides secrets in a file of Cucumber messages, which CI will keep as an artifact. */
export function maskMessages(path: string, masker: Masker): void {
  const bytes = readFileSync(path);
  const draft = `${path}.tmp`;
  const descriptor = openSync(draft, 'w');
  try {
    try {
      // Line by line, since screenshots can make the whole longer than a string may be.
      for (let start = 0, end; start < bytes.length; start = end) {
        end = bytes.indexOf('\n', start) + 1 || bytes.length;
        writeFileSync(descriptor, maskedLine(bytes.toString('utf8', start, end), masker));
      }
    } finally {
      closeSync(descriptor);
    }
    renameSync(draft, path);
  } finally {
    rmSync(draft, { force: true });
  }
}

function maskedLine(line: string, masker: Masker): string {
  const plainly = masker.mask(line);
  // An attachment may be encoded, or hold JSON that is now escaped twice.
  if (plainly === line && !line.startsWith('{"attachment"')) return line;
  try {
    const envelope: unknown = JSON.parse(line, function (this: Fields, key, value: unknown) {
      if (typeof value !== 'string' || !prose.has(key)) return value;
      if (key === 'body' && this.contentEncoding === 'BASE64') return maskedBytes(value, masker);
      return key === 'name' ? masker.maskName(value) : masker.mask(value);
    });
    return `${JSON.stringify(envelope)}\n`;
  } catch {
    return plainly;
  }
}

/** Text is masked whatever its media type says. A picture stays as it is. */
function maskedBytes(base64: string, masker: Masker): string {
  const bytes = Buffer.from(base64, 'base64');
  return isUtf8(bytes) ? Buffer.from(masker.mask(bytes.toString())).toString('base64') : base64;
}

type Fields = Record<string, unknown>;
