import { resolve } from 'node:path';
import type { Suite } from '../../model/definitions.js';
import { parseDuration } from '../../model/duration.js';
import type { Config } from '../config-types.js';
import { failureAt, type Document } from './document.js';
import { runnerFor } from './suite-schema.js';

export function suitesOf(config: Config, doc: Document, root: string): Suite[] | undefined {
  if (!config.suites) return undefined;
  const entries = Object.entries(config.suites);
  if (entries.length === 0) {
    throw failureAt(doc, ['suites'], 'is empty.', 'Leave it out to run the Cucumber suite.');
  }
  return entries.map(([name, suite]): Suite => {
    const path = ['suites', name];
    if (/^\d+$/.test(name)) {
      const problem = 'is named by a number, so it would not keep its place in the order.';
      throw failureAt(doc, path, problem, `Name it "suite-${name}".`);
    }
    const runner = runnerFor(suite);
    const fault = runner?.checkConfig?.(suite);
    if (fault) throw failureAt(doc, [...path, fault.key], fault.problem);
    return {
      name,
      place: doc.placeOf(path),
      runner: runner?.name ?? '',
      config: suite,
      cwd: resolve(root, suite.cwd ?? '.'),
      needs: suite.needs,
      env:
        suite.env &&
        Object.fromEntries(Object.entries(suite.env).map(([key, value]) => [key, String(value)])),
      workers: suite.workers,
      shards: suite.shards,
      together: suite.together,
      sandbox: suite.sandbox,
      concurrent: suite.concurrent,
      retry: suite.retry,
      timeoutMs: parseDuration(suite.timeout),
      uses: 'uses' in suite ? suite.uses : undefined,
    };
  });
}
