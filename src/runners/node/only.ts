import { readText } from '../../system/files/io.js';

/** With all files in one process Node obeys every `.only`, and neither an event nor a hook shows it. */
export function filesWithOnly(files: string[], args: string[]): string[] {
  if (!/-test-isolation[= ]none\b/.test(args.join(' '))) return [];
  const only = /^\s*(await )?(test|it|describe|suite)(\.only\(|\(.*\bonly: *true)/m;
  return files.filter((file) => only.test(readText(file)));
}
