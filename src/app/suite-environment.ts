import { withLocalBins, type Environment } from '../variables/environment.js';
import type { Suite, Variables } from '../model/definitions.js';
import { expand, UnsetVariable } from '../model/expand.js';
import { Failure, messageOf } from '../model/failure.js';
import { lookUp } from '../system/process/find-program.js';

/** The run's variables, and above them all the suite's own, as `NAME=value` in a script would be. */
export function suiteEnvironment(suite: Suite, environment: Environment): Variables {
  const { variables } = environment;
  const own = Object.entries(suite.env ?? {}).flatMap(([name, written]): [string, string][] => {
    try {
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
