import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** The licence of each package that one of `files` belongs to. Throws if one has no text. */
export function licenceNotices(files) {
  const folders = files.flatMap((file) => /.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []);
  return [...new Set(folders)]
    .sort()
    .map(noticeOf)
    .join(`\n${'-'.repeat(80)}\n\n`);
}

function noticeOf(folder) {
  const { name, version, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const text = textsIn(folder, /^(licen[cs]e|copying)/i);
  if (!text) throw new Error(`${name} ${version} is bundled, but has no licence text to ship.`);
  // The Apache licence asks that a NOTICE file be passed on too.
  const parts = [`${name} ${version} (${license})`, text, textsIn(folder, /^notice/i)];
  return `${parts.filter(Boolean).join('\n\n')}\n`;
}

function textsIn(folder, pattern) {
  return readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isFile() && pattern.test(entry.name))
    .map(({ name }) => readFileSync(join(folder, name), 'utf8').trimEnd())
    .filter(Boolean)
    .join('\n\n');
}
