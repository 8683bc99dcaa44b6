import type { GherkinDocument, Location, Pickle, Scenario, Step, Tag } from '@cucumber/messages';
import type { SourcedPickle } from './internals/sources.js';
import type { PackedFeature } from './protocol.js';

interface Packed {
  gherkinDocument: GherkinDocument;
  scenarios: [id: string, pickle: Pickle, location: Location][];
}

export function packFeature(
  gherkinDocument: GherkinDocument,
  scenarios: (SourcedPickle & { id: string })[],
): PackedFeature {
  const packed: Packed = {
    gherkinDocument,
    scenarios: scenarios.map(({ id, pickle, location }) => [id, pickle, location]),
  };
  return JSON.stringify(packed);
}

export function unpackFeature(feature: PackedFeature): Map<string, SourcedPickle> {
  const { gherkinDocument, scenarios } = JSON.parse(feature) as Packed;
  return new Map(
    scenarios.map(([id, pickle, location]) => [id, { gherkinDocument, pickle, location }]),
  );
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
