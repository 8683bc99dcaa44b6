import { createWriteStream, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { Transform } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { Failure, messageOf } from '../../model/failure.js';
import type { Outcome } from '../../model/tests.js';
import { exitCodes } from '../../model/verdict.js';
import { messagesOf } from './gather.js';
import { mergeMessages, type MessageStream } from './messages.js';
import type { Merged } from './verdict.js';

/** Writes one report with the formatter of the user's own cucumber-js. False if there is none. */
export async function writeCucumberHtml(
  path: string,
  merged: Merged,
  { cwd, warn }: { cwd: string; warn: (text: string) => void },
): Promise<boolean> {
  const streams = streamsOf(merged);
  // The report of an earlier merge must not pass for this one's.
  if (merged.reported.length > 0) rmSync(path, { force: true });
  if (streams.length === 0) return false;

  // In a monorepo, cucumber-js may be installed only beside the features.
  const features = streams.flatMap(({ suite }) => merged.outcomes.get(suite)?.[0]?.file ?? []);
  const formatter = [...features, 'package.json']
    .map((file) => formatterFor(join(cwd, file)))
    .find(Boolean);
  if (formatter === undefined) {
    warn('No Cucumber HTML report was made: @cucumber/cucumber is not installed here.');
    return false;
  }
  try {
    const { CucumberHtmlStream } = createRequire(formatter)(formatter) as {
      CucumberHtmlStream: new (...assets: string[]) => Transform;
    };
    // The formatter of cucumber-js 11.2 must be told where its own files are.
    const needed = ['main.css', 'main.js'].slice(0, CucumberHtmlStream.length);
    const page = new CucumberHtmlStream(...needed.map((name) => join(formatter, '../..', name)));
    const messages = mergeMessages(streams, merged.result.exitCode === exitCodes.ok);
    await pipeline(messages, page, createWriteStream(path));
    return true;
  } catch (error) {
    throw new Failure(
      'system',
      `The Cucumber report cannot be written to ${path}: ${messageOf(error)}`,
    );
  }
}

function formatterFor(importer: string): string | undefined {
  try {
    const cucumber = createRequire(importer).resolve('@cucumber/cucumber');
    return createRequire(cucumber).resolve('@cucumber/html-formatter');
  } catch {
    return undefined;
  }
}

function streamsOf({ reported, outcomes }: Merged): MessageStream[] {
  return [...outcomes].flatMap(([suite, all]) =>
    reported.flatMap((attempt) => {
      const messages = messagesOf(attempt, suite);
      if (!messages?.whole) return [];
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
