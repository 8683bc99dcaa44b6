// The features that cucumber-js has listed, as planned tests, and the results of those.
import { resolve } from 'node:path';
import parseTags from '@cucumber/tag-expressions';
import { Failure, messageOf } from '../../../model/failure.js';
import type { TestResult } from '../../../model/results.js';
import { unconstrained } from '../../../model/tests.js';
import type { Listing, Selection } from '../../../suite/listing.js';
import type { TestReport } from '../../../suite/outcomes.js';
import { isWithin, portablePath } from '../../../system/files/io.js';
import type { Listed, ListedScenario, ScenarioResult } from './protocol.js';

const worstFirst = ['failed', 'not-run', 'flaky', 'passed', 'skipped'] as const;

export interface Feature {
  file: string;
  /** Those that the selection matches. */
  scenarios: ListedScenario[];
  isPartial?: true;
}

export function featuresOf(
  { scenarios, parallel, errors: [error] }: Listed,
  selection: Selection,
  { cwd, root }: { cwd: string; root: string },
): { listing: Listing; features: Map<string, Feature> } {
  const fileOf = (uri: string): string => portablePath(root, resolve(cwd, uri));
  if (error) {
    const place = { file: fileOf(error.uri), line: error.line };
    throw new Failure('usage', `${place.file} is not valid Gherkin: ${error.message}`, { place });
  }
  const byPath = new Set<ListedScenario>();
  const matched = selection.paths.filter(({ path, lines }) => {
    const within = scenarios.filter(({ uri }) => isWithin(resolve(cwd, uri), path));
    const onLines = lines.map((line) => within.filter((one) => one.lines.includes(line)));
    for (const scenario of lines.length > 0 ? onLines.flat() : within) byPath.add(scenario);
    return [within, ...onLines].every((some) => some.length > 0);
  });
  const isAsked = askedBy(selection);
  const features = new Map<string, Feature>();
  for (const scenario of scenarios) {
    const file = fileOf(scenario.uri);
    const feature = features.get(file) ?? { file, scenarios: [] };
    features.set(file, feature);
    if ((selection.paths.length === 0 || byPath.has(scenario)) && isAsked(scenario))
      feature.scenarios.push(scenario);
    else feature.isPartial = true;
  }
  const files = [...features.keys()];
  const listing = {
    tests: files.map((file) => ({ ...unconstrained, id: file, key: file, name: file, file })),
    selected: files.filter((file) => features.get(file)?.scenarios.length),
    excluded: [],
    matchedPaths: matched.map(({ typed }) => typed),
    defaults: { workers: Math.max(1, parallel), serial: parallel <= 1, order: 'defined' },
  };
  return { listing, features };
}

/** `resultOf` has an answer for every scenario, finished or not. */
export function reportOn(
  { file, scenarios, isPartial }: Feature,
  resultOf: (key: string) => ScenarioResult,
): TestReport {
  const cases = scenarios.map(({ key, name, lines }): TestResult => {
    const line = lines.at(-1);
    return { id: `${file}:${line}`, name, file, line, worker: null, ...resultOf(key) };
  });
  return {
    status: worstFirst.find((status) => cases.some((one) => one.status === status)) ?? 'not-run',
    durationMs: cases.reduce((sum, { durationMs }) => sum + durationMs, 0),
    attempts: cases.some(({ attempts }) => attempts > 0) ? 1 : 0,
    cases,
    isPartial,
  };
}

function askedBy({ tags, names }: Selection): (scenario: ListedScenario) => boolean {
  try {
    const expressions = tags.map((tag) => parseTags(tag));
    const patterns = names.map((name) => new RegExp(name));
    return (scenario) =>
      expressions.every((expression) => expression.evaluate(scenario.tags)) &&
      (patterns.length === 0 || patterns.some((pattern) => pattern.test(scenario.name)));
  } catch (error) {
    throw new Failure('usage', `--tags or --name is wrong. ${messageOf(error)}`);
  }
}
