// In `npm test --env=staging`, with no `--` before the flag, npm keeps it and sets npm_config_env instead.
import { basename, delimiter } from 'node:path';
import type { Command, Option } from 'commander';
import { Failure } from '../model/failure.js';

/** Flags that npm has too, so that `npm publish --dry-run` sets them for any script that it runs. */
const alsoNpms = ['dry-run', 'force', 'json'];

/** A run without such a flag would have another target, or other tests, than were asked for. */
export function refuseSwallowedFlags(command: Command, env: NodeJS.ProcessEnv): void {
  const given = command.optsWithGlobals();
  const swallowed = [...(command.parent?.options ?? []), ...command.options].flatMap((option) => {
    const name = option.name().replace(/^no-/, '');
    const variable = `npm_config_${name.replaceAll('-', '_')}`;
    const kept = env[variable];
    if (kept === undefined || name === 'version') return [];
    const isOff = kept === '' || kept === 'false';
    if (isOff !== option.negate) return [];
    if (alsoNpms.includes(name) && !wasTypedForThisScript(env)) return [];
    const inEffect: unknown = given[option.attributeName()] ?? (name === 'env' && env.ASSURE_ENV);
    // The script may hand it on, as in `assure test --env=$npm_config_env`.
    const isHandedOn =
      env.npm_lifecycle_script?.includes(variable) ||
      (option.negate ? inEffect === false : [inEffect].flat().map(String).includes(kept));
    return isHandedOn ? [] : spelling(option, kept);
  });
  if (swallowed.length === 0) return;
  const flags = swallowed.join(' ');
  const script = env.npm_lifecycle_event ?? 'SCRIPT';
  const call =
    script === 'npx' ? 'exec -- assure' : `${script === 'test' ? '' : 'run '}${script} --`;
  throw new Failure('usage', `npm kept ${flags} for itself, and passes on only what follows --.`, {
    hint: `Write: npm ${call} ${flags}`,
  });
}

/** Whether npm was asked to run a script, and not by another script: each npm adds this folder to PATH. */
function wasTypedForThisScript({ npm_command = '', PATH = '' }: NodeJS.ProcessEnv): boolean {
  const depth = PATH.split(delimiter).filter(
    (folder) => basename(folder) === 'node-gyp-bin',
  ).length;
  return depth === 1 && ['test', 'start', 'run', 'run-script'].includes(npm_command);
}

function spelling(option: Option, kept: string): string {
  const flag = `--${option.name()}`;
  if (!option.required) return flag;
  // For `--env staging`, npm keeps the flag as "true", and passes the value on as an argument.
  if (kept === 'true') return flag.startsWith('--inspect') ? flag : `${flag}=VALUE`;
  return `${flag}=${/^[\w@:./,-]+$/.test(kept) ? kept : JSON.stringify(kept)}`;
}
