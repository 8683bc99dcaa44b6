import { relative } from 'node:path';
import type { Envelope, GherkinDocument, TableRow } from '@cucumber/messages';
import { Failure } from '../../model/failure.js';
import { digest } from '../../system/files/digest.js';
import { gherkin } from './internals/modules.js';
import { type SourcedPickle } from './internals/sources.js';
import { projectFolder } from './pristine.js';
import type { FeatureText } from './protocol.js';
import { scenariosIn } from './syntax.js';

export interface ParsedScenario extends SourcedPickle {
  id: string;
  key: string;
  /** The lines that select it: its own, and its example's. */
  lines: number[];
}

export interface ParsedFeature extends FeatureText {
  source: Envelope;
  document: GherkinDocument;
  scenarios: ParsedScenario[];
}

const parsed = new Map<string, ParsedFeature>();

/** The host reads each feature before the gate, after it, and as worker 0, so it keeps what it has parsed. */
export function parseFeature(given: FeatureText): ParsedFeature {
  const known = parsed.get(given.path);
  if (known?.text === given.text && known.defaultDialect === given.defaultDialect) return known;
  const feature = parse(given);
  parsed.set(given.path, feature);
  return feature;
}

function parse(given: FeatureText): ParsedFeature {
  const { text, file, defaultDialect } = given;
  const uri = relative(projectFolder, given.path);
  // Ids follow from the file alone, so that reports from several machines fit together.
  const prefix = digest(file, 10);
  let made = 0;
  const newId = (): string => `${prefix}-${made++}`;
  const library = gherkin();
  const source = library.makeSourceEnvelope(text, uri);
  const options = { defaultDialect, newId, includeGherkinDocument: true, includePickles: true };
  const envelopes = library.generateMessages(text, uri, source.source.mediaType, options);
  const document = envelopes[0]?.gherkinDocument;
  if (!document) {
    const error = envelopes[0]?.parseError;
    const reason = error?.message.replace(/^\(\d+:\d+\): /, '');
    throw new Failure('usage', `${file} is not valid Gherkin: ${reason}`, {
      place: { file, line: error?.source.location?.line },
    });
  }
  return { ...given, source, document, scenarios: scenariosOf(document, envelopes, file) };
}

function scenariosOf(
  gherkinDocument: GherkinDocument,
  envelopes: Envelope[],
  file: string,
): ParsedScenario[] {
  const nodes = new Map<string, Pick<TableRow, 'location'> & Partial<TableRow>>();
  for (const scenario of scenariosIn(gherkinDocument)) {
    const rows = scenario.examples.flatMap(({ tableBody }) => tableBody);
    for (const node of [scenario, ...rows]) nodes.set(node.id, node);
  }
  const seen = new Map<string, number>();
  return envelopes.flatMap(({ pickle }) => {
    if (!pickle) return [];
    const path = pickle.astNodeIds.flatMap((id) => nodes.get(id) ?? []);
    const { location = { line: 0 }, cells = [] } = path.at(-1) ?? {};
    const identity = [pickle.name, ...cells.map(({ value }) => value)].join('|');
    const twins = seen.get(identity) ?? 0;
    seen.set(identity, twins + 1);
    const key = `${file}#${digest(`${identity}|${twins}`, 10)}`;
    const lines = path.map((node) => node.location.line);
    return { id: `${file}:${location.line}`, key, lines, pickle, gherkinDocument, location };
  });
}
