// Passes on what a background process writes, masked, until that process ends.
import { Socket } from 'node:net';
import { json } from 'node:stream/consumers';
import { LogFile } from './log-file.js';
import { Masker } from './masker.js';
import type { RelayOptions } from './relay.js';

const firstStream = 3;

process.title = 'assure log relay';
const { to, secrets, streams } = (await json(process.stdin)) as RelayOptions;
const file = typeof to === 'object' ? new LogFile(to.path) : undefined;
process.stderr.on('error', () => {});
const masker = Masker.knowing(secrets);

function append(text: string): void {
  try {
    if (to === 'stderr') process.stderr.write(text);
    else if (text !== '') file?.append(text);
  } catch {
    // With a full disk the log loses lines, and the server goes on.
  }
}

for (let index = 0; index < streams; index++) {
  const masking = masker.stream();
  new Socket({ fd: firstStream + index, readable: true, writable: false })
    .setEncoding('utf8')
    .on('data', (text: string) => append(masking.write(text)))
    .on('error', () => {})
    .on('close', () => append(masking.end()));
}
