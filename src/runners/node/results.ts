import { resolve } from 'node:path';
import type { TestEvent } from 'node:test/reporters';
import { textOfError } from '../steered/inside/plugins.js';
import type { Link } from '../steered/inside/link.js';
import type { CaseReport } from '../steered/protocol.js';
import { FileOrder } from './file-order.js';

type Finished = Extract<TestEvent, { type: 'test:pass' | 'test:fail' }>;

const hasFilter = /--test-(name-pattern|skip-pattern|only)/.test(
  [...process.execArgv, process.env.NODE_OPTIONS].join(' '),
);

/** Turns Node's events into results. */
export class Results {
  private readonly titles: string[] = [];
  private readonly printed = new Map<string, string>();
  private readonly files: Set<string>;
  private readonly withResults = new Set<string>();
  private readonly withFailures = new Set<string>();
  private readonly exitedFailing = new Set<string>();
  private readonly durations = new Map<string, number>();
  private hasStrayFailure = false;
  private readonly order = new FileOrder();

  constructor(
    private readonly link: Link,
    files: string[] = [],
  ) {
    this.files = new Set(files);
  }

  take(event: TestEvent): void {
    this.followFiles(event);
    if (event.type === 'test:start')
      this.titles.splice(event.data.nesting, Infinity, event.data.name);
    else if (event.type === 'test:pass' || event.type === 'test:fail') this.finish(event);
    else if (event.type === 'test:dequeue') this.link.notify('alive');
    else if (event.type === 'test:stdout' || event.type === 'test:stderr') {
      // The user's reporters may hold output back until the end.
      if (event.data.message.startsWith('Debugger listening'))
        process.stderr.write(event.data.message);
      const path = resolve(event.data.file);
      this.printed.set(path, ((this.printed.get(path) ?? '') + event.data.message).slice(-20_000));
    }
  }

  /** Says that these have no more results. To say so twice does no harm. */
  end(files: Iterable<string> = this.files): void {
    for (const file of files) {
      // Before 22.10 a helper's failed test is not told of as its file's, which must fail all the same.
      const isUnexplained = this.exitedFailing.delete(file) && !this.withFailures.has(file);
      const message = 'A test that a helper declares for this file failed.';
      const own: CaseReport = { titles: [], status: 'failed', durationMs: 0, attempts: 0, message };
      this.link.notify('report', file, isUnexplained && this.hasStrayFailure ? [own] : [], {
        durationMs: this.durations.get(file),
      });
    }
  }

  private followFiles({ type, data }: { type: string; data?: unknown }): void {
    const { name, nesting, file } = Object(data) as Partial<Finished['data']>;
    if (type === 'test:summary' && file) this.order.sumUp(resolve(file));
    if (nesting !== 0 || !name || !this.files.has(resolve(name))) return;
    const { details } = data as { details?: { passed?: boolean; duration_ms: number } };
    if (type === 'test:complete' && details) this.durations.set(resolve(name), details.duration_ms);
    if (type === 'test:complete' && details?.passed === false)
      this.exitedFailing.add(resolve(name));
    if (type === 'test:dequeue') this.order.begin(resolve(name));
    else if (type === 'test:complete') this.order.exit(resolve(name));
    else if (type === 'test:pass' || type === 'test:fail') this.order.sumUp(resolve(name));
  }

  private finish({ type, data }: Finished): void {
    const { name, nesting, skip, todo, details, line } = data;
    const declaredIn = resolve(data.file ?? name);
    const path = this.files.has(declaredIn) ? declaredIn : (this.order.current ?? declaredIn);
    this.end(this.order.endBefore(path));
    const { error } = details as { error?: Error & { failureType?: string } };
    const isFile = nesting === 0 && this.files.has(resolve(name));
    const hasFailed = type === 'test:fail' && !todo;
    // A file or a suite is no test, but can fail by itself.
    const isOwnFailure = hasFailed && error?.failureType !== 'subtestsFailed';
    // Node counts a file that declares no test as one, but also a file whose tests are all filtered out.
    const isScript = isFile && type === 'test:pass' && !hasFilter && !this.withResults.has(path);
    this.withResults.add(path);
    if ((isFile || details.type === 'suite') && !isOwnFailure && !isScript) return;
    if (hasFailed) this.withFailures.add(path);
    this.hasStrayFailure ||= hasFailed && !this.files.has(path);
    const output = this.printed.get(path);
    this.printed.delete(path);
    const isSkipped = Boolean(skip || todo);
    const reason = [skip, todo].find((text) => typeof text === 'string');
    const failure = textOfError(typeof error?.cause === 'object' ? error.cause : error?.message);
    const report: CaseReport = {
      titles: isFile ? [] : [...this.titles.slice(0, nesting), name],
      path,
      line: isFile || path !== declaredIn ? undefined : line,
      status: hasFailed ? 'failed' : isSkipped ? 'skipped' : 'passed',
      durationMs: details.duration_ms,
      includesWait: true,
      attempts: isSkipped || (isFile && !isScript) ? 0 : 1,
      message: !hasFailed ? reason : isFile ? output?.trim() || failure : failure,
      output: isFile ? undefined : output,
    };
    this.link.notify('report', path, [report]);
  }
}
