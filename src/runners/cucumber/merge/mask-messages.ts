import { closeSync, openSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import type { Masker } from '../../../system/logs/masker.js';

/** The fields of Cucumber messages that hold words. Ids and statuses must stay as they are. */
const prose = new Set(
  'body code content data description message name stackTrace text url value'.split(' '),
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
  if (plainly === line) return line;
  try {
    const envelope: unknown = JSON.parse(line, function (this: Fields, key, value: unknown) {
      const encoded = key === 'body' && this.contentEncoding === 'BASE64';
      return typeof value === 'string' && prose.has(key) && !encoded ? masker.mask(value) : value;
    });
    return `${JSON.stringify(envelope)}\n`;
  } catch {
    return plainly;
  }
}

type Fields = Record<string, unknown>;
