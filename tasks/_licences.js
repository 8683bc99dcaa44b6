import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** NAME.txt here is the licence in a package's own repository, for one that publishes none. */
const copies = fileURLToPath(new URL('licences', import.meta.url));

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
  const copy = join(copies, `${name}.txt`);
  const text =
    textsIn(folder, /^(licen[cs]e|copying)/i) ||
    licenceInReadme(folder) ||
    (existsSync(copy) && textOf(copy));
  if (!text) {
    throw new Error(
      `${name} ${version} is bundled, but has no licence text to ship. ` +
        `Copy the licence from its repository to tasks/licences/${name}.txt.`,
    );
  }
  // The Apache licence asks that a NOTICE file be passed on too.
  const parts = [`${name} ${version} (${license})`, text, textsIn(folder, /^notice/i)];
  return `${parts.filter(Boolean).join('\n\n')}\n`;
}

/** A section that only names the licence is not its text. */
function licenceInReadme(folder) {
  const section = /^#+ *licen[cs]e *\n+([^#]+)/im.exec(textsIn(folder, /^readme/i))?.[1] ?? '';
  return /Permission is hereby granted/.test(section) && section.trimEnd();
}

function textsIn(folder, pattern) {
  return readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isFile() && pattern.test(entry.name))
    .map(({ name }) => textOf(join(folder, name)))
    .filter(Boolean)
    .join('\n\n');
}

function textOf(file) {
  return readFileSync(file, 'utf8').trimEnd();
}
