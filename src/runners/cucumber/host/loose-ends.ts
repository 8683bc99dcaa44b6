import { setTimeout as pause } from 'node:timers/promises';
import type { IRunConfiguration } from '@cucumber/cucumber/api';
import { occurrences } from '../../../model/words.js';
import { hasPlugins } from '../configuration.js';

const builtIn =
  /^(html|json|junit|message|pretty|progress(-bar)?|rerun|snippets|summary|usage(-json)?)$/;
const [pollMs, mostPolls] = [10, 1000];

/**
 * cucumber-js exits only when nothing is pending, and custom formatters and plugins lean on that
 * to finish writing or uploading. The host cannot wait for everything, since what support code
 * opens as it loads is closed by AfterAll, in the workers. So call this once support code has
 * loaded; the function that it returns waits for what was started since, for a limited time.
 */
export function watchLooseEnds(configuration: IRunConfiguration): () => Promise<void> {
  const { formats } = configuration;
  const custom = [formats.stdout, ...Object.values(formats.files)].some(
    (format) => !builtIn.test(format),
  );
  if (!custom && !hasPlugins(configuration)) return () => Promise.resolve();
  // A request is over in a moment, and would then hide one of a formatter's.
  const standing = process.getActiveResourcesInfo().filter((kind) => !kind.includes('Req'));
  const pending = (): boolean =>
    process
      .getActiveResourcesInfo()
      .some((kind, _, active) => occurrences(kind, active) > occurrences(kind, standing));
  return async () => {
    for (let poll = 0; poll < mostPolls && pending(); poll++)
      await pause(pollMs, undefined, { ref: false });
  };
}
