// Which scripts of a package.json a command runs.
import { readPackageJson } from './package-json.js';

const scriptRunner =
  /\b(npm|pnpm|yarn|bun|run-[sp]|npm-run-all|concurrently|turbo|nx|lerna)\b|\bnode --run\b/;
const call = /\b(?:npm|pnpm|yarn)(?: +(?:run(?:-script)?|-s|--silent))* +([\w:.-]+)(?: +--(?= ))?/g;
const leadingNpmRun =
  /^\s*npm(?: -s| --silent)? run(?:-script)?(?: -s| --silent)? (\w[\w:.-]*)(?: -s| --silent)?\s*(?:$|-- |[|>]|&&)/;

/** The names of what `npm run NAME` runs, in order. */
export function withPreAndPost(name: string): string[] {
  return [`pre${name}`, name, `post${name}`];
}

/**
 * For each word of the command that may call a script, the text of all that such a call runs.
 * It errs on the side of too many, for callers that must not miss one.
 */
export function scriptsCalledIn(command: string, folder: string): Map<string, string[]> {
  const scripts = scriptRunner.test(command) ? readPackageJson(folder)?.scripts : undefined;
  const called = new Map<string, string[]>();
  if (!scripts) return called;
  for (const word of command.match(/[^\s;&|()<>"'`=,]+/g) ?? []) {
    const texts = withPreAndPost(word.replace(/^npm:/, '')).flatMap(
      (name) => scripts.get(name) ?? [],
    );
    if (texts.length > 0) called.set(word, texts);
  }
  return called;
}

/** The command with each plain call, such as `npm run NAME --`, replaced by the script's text. */
export function expandScripts(command: string, folder: string): string {
  return command.replace(
    call,
    (whole, name: string) => readPackageJson(folder)?.scripts.get(name) ?? whole,
  );
}

/** The script that the command starts by running, if the package lacks it. */
export function missingScriptIn(command: string, folder: string): string | undefined {
  const name = leadingNpmRun.exec(command)?.[1];
  if (name === undefined || command.includes('||')) return undefined;
  // Without a package.json here, npm looks further up.
  return readPackageJson(folder)?.scripts.has(name) === false ? name : undefined;
}
