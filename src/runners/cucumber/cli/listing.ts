// cucumber-js's scenarios as the items of a steered runner.
import { basename, relative, resolve } from 'node:path';
import type { IRunConfiguration } from '@cucumber/cucumber/api';
import type { GherkinDocument } from '@cucumber/messages';
import { runnerSettings } from '../../steered/inside/link.js';
import type { ListedItem, RunnerFacts } from '../../steered/protocol.js';
import { formatNeedingSteps, hasPlugins } from '../formats.js';
import { scenariosIn, type GherkinPickle } from '../syntax.js';

export type ScenarioItem = ListedItem & Required<Pick<ListedItem, 'test'>>;

/** Where cucumber-js was started, wherever a step has since gone. */
const cwd = process.cwd();
const linesByDocument = new WeakMap<GherkinDocument, Map<string, number>>();

export function itemOf({ gherkinDocument, pickle }: GherkinPickle): ScenarioItem {
  const lineOf =
    linesByDocument.get(gherkinDocument) ??
    new Map(
      scenariosIn(gherkinDocument)
        .flatMap((one) => [one, ...one.examples.flatMap(({ tableBody }) => tableBody)])
        .map(({ id, location }) => [id, location.line]),
    );
  linesByDocument.set(gherkinDocument, lineOf);
  const outerLines = pickle.astNodeIds.flatMap((id) => lineOf.get(id) ?? []);
  const line = outerLines.pop();
  const path = resolve(cwd, pickle.uri);
  const tags = pickle.tags.map(({ name }) => name);
  const isSerial = tags.includes('@serial');
  const test = { titles: [pickle.name], line, outerLines, tags, group: path, isSerial };
  return { ref: `${path}:${line}`, path, test };
}

/** The checks and fixers of a feature that is an assurance are the gate's to run. */
export function withoutAssurances(items: ScenarioItem[]): ScenarioItem[] {
  const isCheck = ({ path, test }: ScenarioItem): boolean =>
    basename(path).startsWith('assure_') || test.tags.includes('@assure');
  const files = new Set(items.filter(isCheck).map(({ path }) => path));
  return items.filter(
    (item) => !isCheck(item) && !(files.has(item.path) && item.test.tags.includes('@fix')),
  );
}

export function factsOf(items: ScenarioItem[], options: IRunConfiguration): RunnerFacts {
  const workers = Math.max(1, options.runtime.parallel);
  const firstWith = (pattern: RegExp): string | undefined => {
    const item = items.find(({ test }) => test.tags.some((tag) => pattern.test(tag)));
    const tag = item?.test.tags.find((one) => pattern.test(one));
    return item && `${relative(cwd, item.ref)} has ${tag}`;
  };
  const event = firstWith(/^@(triggers|on):/);
  const ordered = workers > 1 && firstWith(/^@(serial|exclusive)$/);
  const format = runnerSettings().replayFolder && formatNeedingSteps(options);
  const refusals = [
    event &&
      `${event}, but events need assure's own workers: cucumber-js 11.2 or later, and no "command".`,
    ordered && `${ordered}, which cucumber-js's own --parallel would pass over. Pass --workers 1.`,
    format && `The formatter ${format} cannot report on shards, a sandbox or a queue.`,
  ];
  return {
    workers,
    keepsOrder: true,
    whyOneShard: hasPlugins(options)
      ? 'a plugin must see the whole run'
      : firstWith(/^@exclusive$/),
    refusal: refusals.find((text): text is string => Boolean(text)),
  };
}
