// cucumber-js offers its HTML formatter only as part of a run, and a merge runs nothing.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { Transform } from 'node:stream';

/** The formatter of the cucumber-js that `importer` would get, if there is one. */
export function findHtmlFormatter(importer: string): string | undefined {
  try {
    const cucumber = createRequire(importer).resolve('@cucumber/cucumber');
    return createRequire(cucumber).resolve('@cucumber/html-formatter');
  } catch {
    return undefined;
  }
}

/** A stream that turns messages into the page. */
export function openHtmlStream(formatter: string): Transform {
  type Stream = new (...assets: string[]) => Transform;
  const exported = createRequire(formatter)(formatter) as {
    CucumberHtmlStream?: Stream;
    default: Stream;
  };
  const CucumberHtmlStream = exported.CucumberHtmlStream ?? exported.default;
  // Up to cucumber-js 11.2, the formatter must be told where its own files are.
  const needed = ['main.css', 'main.js'].slice(0, CucumberHtmlStream.length);
  return new CucumberHtmlStream(...needed.map((name) => join(formatter, '../..', name)));
}
