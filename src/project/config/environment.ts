import { Failure } from '../../model/failure.js';
import { didYouMean } from '../../model/words.js';
import type { Config, EnvironmentConfig } from '../config-types.js';
import type { Document } from './document.js';

export function chooseEnvironment(config: Config, doc: Document, name: string): EnvironmentConfig {
  const environments = new Map(Object.entries(config.environments ?? {}));
  const chosen = environments.get(name);
  if (chosen) return chosen;
  const known = [...environments.keys()];
  const defined = known.length > 0 ? `There are: ${known.join(', ')}.` : 'None is defined.';
  const advice = didYouMean(name, known) || ` ${defined}`;
  throw new Failure('usage', `There is no environment "${name}".${advice}`, {
    place: known.length > 0 ? doc.placeOf(['environments']) : undefined,
    hint: 'It is chosen by --env or ASSURE_ENV, from "environments" in config.',
  });
}

/** `prod`, `production` or `live`, alone or as a word: `prod-eu`, `euProd` and `live2`, but not `preprod`. */
export function namesProduction(name: string): boolean {
  const words = name.match(/[A-Z]?[a-z]+|[A-Z]+(?![a-z])/g) ?? [];
  return words.some((word) => /^(prod|production|live)$/i.test(word));
}
