import { existsSync, mkdirSync, readFileSync, rmdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { unzipSync, zipSync } from 'fflate';
import { isWithin } from '../../system/files/io.js';
import { entriesOf } from '../../system/files/walk.js';
import type { Replay, ReportCommand } from '../steered/adapter.js';
import { notesName, type BlobNotes } from './blob-notes.js';
import { valueOf } from './flags.js';
import { joinBlobs, testIdOf, type BlobEvent } from './join-blobs.js';

const eventsName = 'report.jsonl';

/**
 * `playwright merge-reports`, on one blob for the whole run. It takes attachments only from within the
 * blob's folder, so that is the output folder, where the reports must say that they are.
 */
export function reportCommand(replay: Replay): ReportCommand | undefined {
  const { installed, origin, facts, relocate } = replay;
  const folders = replay.folders.filter((folder) => existsSync(join(folder, notesName)));
  const notes = folders.map(
    (folder) => JSON.parse(readFileSync(join(folder, notesName), 'utf8')) as BlobNotes,
  );
  const home = notes.flatMap(({ outputDirs }) => outputDirs)[0];
  if (!home) return undefined;
  const blobs = folders.map((folder, index) => {
    const files = unzipSync(readFileSync(join(folder, 'report.zip')));
    const lines = relocate(Buffer.from(files[eventsName] ?? []).toString()).split('\n');
    const events = lines.filter(Boolean).map((line) => JSON.parse(line) as BlobEvent);
    placeAttachments(events, files, notes[index] as BlobNotes, home);
    return events;
  });
  const events = joinBlobs(blobs, [...new Set(notes.flatMap(({ order }) => order))]);
  const blob = join(home, 'assure-report.zip');
  const text = events.map((event) => `${JSON.stringify(event)}\n`).join('');
  write(blob, zipSync({ [eventsName]: Buffer.from(text) }, { level: 0 }));
  write(join(home, '.last-run.json'), JSON.stringify(lastRunOf(events), null, 2));
  const reporter = valueOf(/^--reporter$/, origin.args);
  const added = valueOf(/^--add-reporter$/, origin.args);
  // If no reporter prints, Playwright tells each step of its merge.
  const silent = join(replay.scratch, 'silent.cjs');
  write(silent, 'module.exports = class { printsToStdio() { return true; } };');
  return {
    args: [
      ...[...origin.execArgv, installed.bin, 'merge-reports', home],
      ...(facts?.configFile ? ['--config', facts.configFile] : []),
      ...(reporter ? ['--reporter', [reporter, added ?? []].flat().join(',')] : []),
    ],
    env: {
      PLAYWRIGHT_HTML_OPEN: 'never',
      PW_TEST_HTML_REPORT_OPEN: 'never',
      PW_TEST_REPORTER: added && !reporter ? added : silent,
    },
    tidy() {
      for (const file of [blob, join(home, eventsName)]) rmSync(file, { force: true });
      const resources = join(home, 'resources');
      if (existsSync(resources) && entriesOf(resources).length === 0) rmdirSync(resources);
    },
  };
}

/** Puts each attachment where its test left it, since a later start may have cleared that folder. */
function placeAttachments(
  events: BlobEvent[],
  files: Record<string, Uint8Array>,
  { attachments, outputDirs }: BlobNotes,
  home: string,
): void {
  for (const event of events) {
    const { params = {} } = event;
    for (const attachment of params.attachments ?? params.result?.attachments ?? []) {
      if (!attachment.path) continue;
      const bytes = files[attachment.path];
      const usual = attachments[testIdOf(event) ?? '']?.shift() ?? '';
      if (bytes && outputDirs.some((folder) => isWithin(usual, folder))) write(usual, bytes);
      if (isWithin(usual, home)) attachment.path = relative(home, usual);
      else if (bytes) write(join(home, attachment.path), bytes);
    }
  }
}

/** What Playwright's own --last-failed reads. */
function lastRunOf(events: BlobEvent[]): object {
  const isGood = new Map<string, boolean>();
  for (const { method, params: { test, result } = {} } of events)
    if (method === 'onTestEnd' && test)
      isGood.set(test.testId, result?.status === test.expectedStatus);
  const failedTests = [...isGood].flatMap(([id, good]) => (good ? [] : id));
  return { status: events.at(-1)?.params?.result?.status, failedTests };
}

function write(path: string, data: Uint8Array | string): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, data);
}
