import { resolve } from 'node:path';
import type { Suite } from '../../model/definitions.js';
import { parseDuration } from '../../model/duration.js';
import type { CommandSuiteConfig, Config } from '../config-types.js';
import { failureAt, type Document } from './document.js';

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
    const common = {
      name,
      place: doc.placeOf(path),
      cwd: resolve(root, suite.cwd ?? '.'),
      needs: suite.needs,
      workers: suite.workers,
      retry: suite.retry,
      timeoutMs: parseDuration(suite.timeout),
    };
    if ('runner' in suite) {
      const profiles = [suite.profile ?? []].flat();
      return { ...common, runner: 'cucumber', profiles, args: suite.args ?? [] };
    }
    const [key, problem] = faultIn(suite) ?? [];
    if (key && problem) throw failureAt(doc, [...path, key], problem);
    const { command, files = [], junit, uses } = suite;
    return { ...common, runner: 'command', command, files, junit, uses };
  });
}

function faultIn({
  command,
  files,
  junit,
}: CommandSuiteConfig): [key: keyof CommandSuiteConfig, problem: string] | undefined {
  const has = (slot: string): boolean => command.includes(`{${slot}}`);
  if (has('files') && (has('shard') || has('shards'))) {
    return [
      'command',
      'has {files} and {shard}: either assure splits the work or the runner does.',
    ];
  }
  if (has('files') && !files?.length) return ['command', 'has {files}, but "files" names none.'];
  if (files && !has('files')) return ['files', 'is not used: the command has no {files}.'];
  if (has('junit') && !junit) return ['command', 'has {junit}, but "junit" names no report.'];
  return undefined;
}
