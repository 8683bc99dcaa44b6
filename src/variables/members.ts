import type { Member } from '../model/definitions.js';
import { expand, mapStrings, UnsetVariable } from '../model/expand.js';
import { lookUp } from '../system/process/find-program.js';
import type { Workspace } from '../system/workspace.js';
import type { Environment } from './environment.js';

/** A member with its `${NAME}`s expanded and its secrets learnt, or why that cannot be done. */
export function expandMember(
  member: Member,
  { environment, workspace }: { environment: Environment; workspace: Workspace },
): Member | UnsetVariable {
  let unset: UnsetVariable | undefined;
  const expanded = mapStrings(member, (text, field) => {
    try {
      const value = expand(text, (name) => lookUp(environment.variables, name));
      workspace.masker.learn(field, value);
      return value;
    } catch (error) {
      if (!(error instanceof UnsetVariable)) throw error;
      unset ??= error;
      return text;
    }
  });
  for (const [field, value] of Object.entries(member)) {
    if (typeof value === 'number') workspace.masker.learn(field, String(value));
  }
  return unset ?? expanded;
}
