// When a test calls process.exit(0), node:test drops it and all after it from every report of its
// own, and exits 0. Only its events show that they were queued, so assure adds a reporter.
import { openQuote, quote, type Dialect } from '../../system/process/quote.js';

const mark = 'node:test never finished: ';

// A third reporter would take Node past its own limit of listeners, and make it warn.
const unfinished = `import events from 'node:events';
events.defaultMaxListeners += 10;
export default async function* (source) {
  const open = new Map();
  for await (const { type, data } of source) {
    const step = { 'test:enqueue': 1, 'test:pass': -1, 'test:fail': -1 }[type];
    if (step && !/\\.[cm]?[jt]sx?$/.test(data.name)) open.set(data.name, (open.get(data.name) ?? 0) + step);
  }
  const [name] = [...open].find(([, count]) => count > 0) ?? [];
  if (name !== undefined) yield '\\n${mark}' + JSON.stringify(name) + '\\n';
}`;

/** Naming any reporter turns off the one that Node would have chosen for a pipe. */
const usual = `import { spec, tap } from 'node:test/reporters';
export default parseInt(process.versions.node) < 23 ? tap : spec;`;

const nodeBeforeTest = /(?<=^|[\s/\\])node(?= +(?:-[^\s;&|]+ +(?:[^-\s;&|]+ +)?)*?--test(?:\s|$))/;

/** `options` is the command with its arguments. */
export function withNodeReporter(command: string, options: string, dialect: Dialect): string {
  const found = nodeBeforeTest.exec(command);
  if (!found || openQuote(command.slice(0, found.index), dialect)) return command;
  // Inline, so that it also reaches a Node in a container.
  const reporter = (source: string, destination: string): string => {
    const url = `data:text/javascript;base64,${Buffer.from(source).toString('base64')}`;
    return ` ${quote(`--test-reporter=${url}`, dialect)} --test-reporter-destination=${destination}`;
  };
  // Node pairs reporters with destinations by position, and lets a lone reporter go without.
  let added = reporter(unfinished, 'stderr');
  if (!/--test-reporter[= ]/.test(options)) added += reporter(usual, 'stdout');
  else if (!options.includes('--test-reporter-destination'))
    added += ' --test-reporter-destination=stdout';
  const at = found.index + found[0].length;
  return command.slice(0, at) + added + command.slice(at);
}

/** The quoted name of the first test that was queued and had no result. */
export function unfinishedTest(output: string[]): string | undefined {
  return output.find((line) => line.startsWith(mark))?.slice(mark.length);
}
