import { withLocalBins, type Environment } from '../gate/environment.js';
import type { Suite, Variables } from '../model/definitions.js';
import { expand, UnsetVariable, variablesReadIn } from '../model/expand.js';
import { Failure, messageOf } from '../model/failure.js';
import { lookUp } from '../system/process/find-program.js';

/** The run's variables, and above them the suite's own. The real environment overrides those too. */
export function suiteEnvironment(suite: Suite, environment: Environment): Variables {
  const { variables } = environment;
  const own = Object.entries(suite.env ?? {}).flatMap(([name, written]): [string, string][] => {
    try {
      // One that builds on itself, as NODE_OPTIONS may, has taken the real value in.
      if (environment.isReal(name) && !variablesReadIn(written).includes(name)) return [];
      return [[name, expand(written, (read) => lookUp(variables, read))]];
    } catch (error) {
      if (error instanceof UnsetVariable) return [];
      throw error;
    }
  });
  for (const entry of own) environment.noteSecret(...entry);
  return withLocalBins({ ...variables, ...Object.fromEntries(own) }, suite.cwd);
}

/** Once the gate is open, nothing is left to provide what a suite's variable refers to. */
export function requireSuiteVariables(
  { env = {}, name, place }: Suite,
  { variables }: Environment,
): void {
  for (const [variable, written] of Object.entries(env)) {
    try {
      expand(written, (read) => lookUp(variables, read));
    } catch (error) {
      const message = `${variable} of the suite "${name}" cannot be set, because ${messageOf(error)}.`;
      throw new Failure('usage', message, { place });
    }
  }
}
