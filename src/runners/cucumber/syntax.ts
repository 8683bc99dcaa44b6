import type { GherkinDocument, Pickle, Scenario, Step, Tag } from '@cucumber/messages';

/** A scenario, or a row of its examples, with the feature that it is in. */
export interface GherkinPickle {
  gherkinDocument: GherkinDocument;
  pickle: Pickle;
}

function childrenOf({
  feature,
}: GherkinDocument): { scenario?: Scenario; background?: { steps: readonly Step[] } }[] {
  return (feature?.children ?? []).flatMap((child) => child.rule?.children ?? [child]);
}

export function scenariosIn(document: GherkinDocument): Scenario[] {
  return childrenOf(document).flatMap(({ scenario }) => scenario ?? []);
}

export function stepsIn(document: GherkinDocument): Step[] {
  return childrenOf(document).flatMap(
    ({ scenario, background }) => (scenario ?? background)?.steps ?? [],
  );
}

/** Every tag written in the file, at any level. */
export function tagsIn(document: GherkinDocument): Tag[] {
  const rules = (document.feature?.children ?? []).flatMap(({ rule }) => rule ?? []);
  const scenarios = scenariosIn(document);
  const examples = scenarios.flatMap((scenario) => scenario.examples);
  return [document.feature, ...rules, ...scenarios, ...examples].flatMap(
    (node) => node?.tags ?? [],
  );
}
