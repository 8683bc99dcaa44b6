import type { Flags } from './flags.js';

/**
 * In `npm test --no-fix`, with no `--` before it, npm keeps the flag and sets a variable instead.
 * Whoever typed it wants no fixer to run, so it counts.
 */
export function withSwallowedFlags(flags: Flags, env: NodeJS.ProcessEnv): Flags {
  const swallowed = env.npm_config_fix === '' || env.npm_config_fix === 'false';
  return swallowed ? { ...flags, fix: false } : flags;
}
