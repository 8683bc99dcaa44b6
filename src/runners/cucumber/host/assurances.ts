import { basename } from 'node:path';
import type { Assurance, FeatureAction, Place } from '../../../model/definitions.js';
import { parseDuration } from '../../../model/duration.js';
import { Failure } from '../../../model/failure.js';
import { scenariosIn, tagsIn } from '../syntax.js';
import type { ParsedFeature, ParsedScenario } from '../parse-feature.js';
import { tagMeantBy } from '../../../suite/near-misses.js';
import { refuseNearMisses } from './near-misses.js';
import { hasTag, valuesOfTag } from './tags.js';

const named = /^assure_(.+)$/;

function stemOf({ file }: ParsedFeature): string {
  return basename(file).replace(/\.feature(\.md)?$/, '');
}

export function isAssurance(feature: ParsedFeature): boolean {
  if (named.test(stemOf(feature))) return true;
  const tags = tagsIn(feature.document);
  // Count a mistyped @assure beside a @fix, so that it is refused: otherwise the fixer would run as a test.
  const mistyped = hasTag(tags, '@fix') && tags.some(({ name }) => tagMeantBy(name) === '@assure');
  return mistyped || hasTag(tags, '@assure');
}

/** A file may keep ordinary scenarios beside those that are tagged `@assure`. */
export function scenariosByRole(
  feature: ParsedFeature,
): Record<'check' | 'fix' | 'tests', ParsedScenario[]> {
  if (!isAssurance(feature)) return { check: [], fix: [], tests: feature.scenarios };
  const whole = named.test(stemOf(feature));
  const partOf = ({ pickle }: ParsedScenario): string =>
    hasTag(pickle.tags, '@fix')
      ? 'fix'
      : whole || hasTag(pickle.tags, '@assure')
        ? 'check'
        : 'tests';
  const part = (name: string): ParsedScenario[] =>
    feature.scenarios.filter((scenario) => partOf(scenario) === name);
  return { check: part('check'), fix: part('fix'), tests: part('tests') };
}

export function assuranceOf(feature: ParsedFeature, suite: string): Assurance {
  const { file, document } = feature;
  const { check, fix } = scenariosByRole(feature);
  refuseGarbled(feature);
  refuseNearMisses(feature);
  refuseLostSteps(feature);
  refuseMisplacedReadonly(feature);
  const place = { file, line: document.feature?.location.line };
  const tags = [
    ...(document.feature?.tags ?? []),
    ...[...check, ...fix].flatMap(({ pickle }) => pickle.tags),
  ];
  const isReadonly = hasTag(document.feature?.tags ?? [], '@readonly');
  if (hasTag(tags, '@disruptive') && hasTag(tags, '@non-disruptive'))
    throw new Failure('usage', `${file} is tagged both @disruptive and @non-disruptive.`, {
      place,
    });
  const action = (scenarios: 'check' | 'fix'): FeatureAction => ({
    kind: 'feature',
    file,
    suite,
    scenarios,
  });
  const duration = (prefix: string): number | undefined =>
    durationInTag(valuesOfTag(tags, prefix, place)[0], prefix, place);
  return {
    kind: 'assurance',
    name: stemOf(feature).replace(named, '$1'),
    place,
    needs: valuesOfTag(tags, '@needs:', place),
    description: document.feature?.name || undefined,
    hint: /^\s*Hint:\s*(.+)$/im.exec(document.feature?.description ?? '')?.[1],
    check: { ...action('check'), ...(isReadonly && { readonly: true }) },
    fix: fix.length > 0 ? action('fix') : undefined,
    timeout: { checkMs: duration('@timeout:'), fixMs: duration('@timeout:') },
    waitMs: duration('@wait:'),
    intervalMs: duration('@interval:'),
    onDemand: hasTag(tags, '@on-demand'),
    shared: hasTag(tags, '@shared'),
    disruptive: hasTag(tags, '@non-disruptive') ? false : hasTag(tags, '@disruptive') || undefined,
  };
}

/** `@readonly` promises that no check of the feature writes, which one scenario cannot promise. */
function refuseMisplacedReadonly({ file, document }: ParsedFeature): void {
  const onFeature = document.feature?.tags ?? [];
  if (hasTag(onFeature, '@readonly')) return;
  const misplaced = tagsIn(document).find(({ name }) => name === '@readonly');
  if (!misplaced) return;
  throw new Failure('usage', '@readonly counts only on the Feature of an assurance.', {
    place: { file, line: misplaced.location.line },
    hint: 'Put it on the line above "Feature:", if none of the scenarios that check changes anything.',
  });
}

/** Refuses steps that Gherkin silently drops, since the rest of the check could hold without them. */
function refuseLostSteps(feature: ParsedFeature): void {
  const { file, document } = feature;
  const whole = named.test(stemOf(feature)) || hasTag(document.feature?.tags ?? [], '@assure');
  for (const { name, tags, steps, examples, description, location } of scenariosIn(document)) {
    if (steps.length === 0 || !(whole || hasTag(tags, '@assure'))) continue;
    const place = { file, line: location.line };
    if (examples.length > 0 && examples.every(({ tableBody }) => tableBody.length === 0))
      throw new Failure('usage', `"${name}" would never run: its Examples have no rows.`, {
        place,
      });
    const lost = /^(given|when|then)\b.*/i.exec(description.trim())?.[0];
    if (lost === undefined) continue;
    throw new Failure('usage', `"${lost}" would never run: Gherkin takes it for a description.`, {
      place,
      hint: 'A step starts with Given, When or Then, and a space. If it is a remark, reword it.',
    });
  }
}

/** Misread text would make a check unmet, and its fixer run, for nothing. */
function refuseGarbled({ file, text }: ParsedFeature): void {
  const index = text
    .split('\n')
    .findIndex((line) => line.includes('\uFFFD') && !/^\s*#/.test(line));
  if (index < 0) return;
  throw new Failure('usage', `${file} has a character that is not valid UTF-8.`, {
    place: { file, line: index + 1 },
    hint: 'Save it as UTF-8.',
  });
}

function durationInTag(text: string | undefined, prefix: string, place: Place): number | undefined {
  const ms = parseDuration(text);
  if (text === undefined || ms !== undefined) return ms;
  throw new Failure('usage', `${prefix}${text} must give a duration, such as ${prefix}30s.`, {
    place,
  });
}
