import { createRequire } from 'node:module';
import type { Shell } from 'zx/core';
import { quote } from '../../system/process/quote.js';
import { spawnWithoutWaitingForPipes } from '../../system/process/shell-spawn.js';

/** zx's `$`. zx looks only for bash, so where there is none, as on Alpine, it is given sh. */
export function createDollar(): Shell {
  const zx = createRequire(import.meta.url)('zx/core') as typeof import('zx/core');
  // Set on zx's defaults, so that a `$` which the module imports for itself works too.
  if (!zx.$.quote) {
    zx.$.shell = process.platform === 'win32' ? 'sh' : '/bin/sh';
    zx.$.prefix = 'set -eu; (set -o pipefail) 2>/dev/null && set -o pipefail; ';
    zx.$.quote = (word) => quote(word, 'posix');
  }
  return zx.$({ spawn: spawnWithoutWaitingForPipes });
}
