import { codeOf, Failure } from '../../../model/failure.js';
import { portablePath, readText } from '../../../system/files/io.js';
import { parseFeature, type ParsedFeature } from '../parse-feature.js';
import type { FeatureText } from '../protocol.js';

const pinned = new Map<string, FeatureText>();

/** Makes these read as given, whatever has been saved there since. */
export function pinFeatures(features: FeatureText[]): void {
  for (const feature of features) pinned.set(feature.path, feature);
}

export function readFeature(path: string, root: string, defaultDialect: string): ParsedFeature {
  const file = portablePath(root, path);
  let text: string;
  try {
    text = pinned.get(path)?.text ?? readText(path);
  } catch (error) {
    throw new Failure('usage', `${file} cannot be read: ${codeOf(error)}.`, { place: { file } });
  }
  return parseFeature({ path, file, text, defaultDialect });
}

export function featureTextOf({ path, file, text, defaultDialect }: ParsedFeature): FeatureText {
  return { path, file, text, defaultDialect };
}
