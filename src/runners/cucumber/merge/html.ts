import { createWriteStream, rmSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { Failure, messageOf } from '../../../model/failure.js';
import type { Outcome } from '../../../model/tests.js';
import { exitCodes } from '../../../model/verdict.js';
import { rawReportOf } from '../../../suite/machines/gather.js';
import type { MergeContext } from '../../../suite/runner.js';
import { findHtmlFormatter, openHtmlStream } from '../internals/html-formatter.js';
import { mergeMessages, type MessageStream } from './messages.js';
import type { Merged } from '../../../suite/machines/verdict.js';

/** Writes one report with the formatter of the user's own cucumber-js. */
export async function writeCucumberHtml(
  merged: Merged,
  { dir, cwd, warn }: MergeContext,
): Promise<string[]> {
  const path = join(dir, 'cucumber.html');
  const streams = streamsOf(merged);
  // The report of an earlier merge must not pass for this one's.
  if (merged.reported.length > 0) rmSync(path, { force: true });
  if (streams.length === 0) return [];

  // In a monorepo, cucumber-js may be installed only beside the features.
  const features = streams.flatMap(({ suite }) => merged.outcomes.get(suite)?.[0]?.file ?? []);
  const formatter = [...features, 'package.json']
    .map((file) => findHtmlFormatter(join(cwd, file)))
    .find(Boolean);
  if (formatter === undefined) {
    warn('No Cucumber HTML report was made: @cucumber/cucumber is not installed here.');
    return [];
  }
  try {
    const page = openHtmlStream(formatter);
    const messages = mergeMessages(streams, merged.result.exitCode === exitCodes.ok);
    await pipeline(messages, page, createWriteStream(path));
    return [path];
  } catch (error) {
    throw new Failure(
      'system',
      `The Cucumber report cannot be written to ${path}: ${messageOf(error)}`,
    );
  }
}

function streamsOf({ reported, outcomes }: Merged): MessageStream[] {
  return [...outcomes].flatMap(([suite, all]) =>
    reported.flatMap((attempt) => {
      const messages = rawReportOf(attempt, suite);
      if (!messages?.whole || !messages.path.endsWith('.ndjson')) return [];
      const own = all.filter(({ machine }) => machine === attempt.machine);
      return [{ suite, path: messages.path, counts: isAmong(own) }];
    }),
  );
}

/** A message's `uri` is relative to its suite's folder, which results do not record. */
function isAmong(outcomes: Outcome[]): MessageStream['counts'] {
  const identity = (file: string, name: string): string => `${file.split(/[\\/]/).at(-1)}\0${name}`;
  const known = new Set(outcomes.map(({ file = '', name }) => identity(file, name)));
  return ({ uri, name }) => known.has(identity(uri, name));
}
