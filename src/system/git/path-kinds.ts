// What a file is to the tests, as far as its path says. Paths have forward slashes.

export const codeExtensions =
  'js cjs mjs jsx ts cts mts tsx vue svelte astro feature sh bash py rb php go rs java kt cs ex exs sql'.split(
    ' ',
  );

export function isCode(path: string): boolean {
  return codeExtensions.includes(path.slice(path.lastIndexOf('.') + 1));
}

/** CI writes each machine's own settings and tokens into these. */
export const machineSettings =
  /(?:^|\/)(?:\.env(?:\.[^/]*)?|\.npmrc|\.yarnrc(?:\.yml)?|gha-creds-\w+\.json)$/;

/** Folders that only tools fill. */
export const ofATool =
  /(?:^|\/)(?:node_modules|__pycache__|\.(?:git|hg|svn|jj|assure|cache|npm|pnpm-store|yarn\/cache|turbo|nx|nyc_output|pytest_cache|venv|idea)|(?:playwright|blob|lcov)-report|test-results)\//;

/** Logs, and what assure and other runners write for a merge or for CI. */
export const ofARun =
  /(?:^|\/)(?:[^/]*\.(?:log|pid|tsbuildinfo)|nohup\.out|\.DS_Store|\.eslintcache|lcov\.info|junit[^/]*\.xml|assure-(?:run|shard-\d+-of-\d+|queue-[\da-f]{8})\.[^/]+)$/;

const outputName =
  /^(?:\..+|vendor|venv|dist|build|out|target|tmp|coverage|(?:.*[_.-])?(?:reports?|results?|artifacts?)(?:[_.-].*)?)$/;
const sourceName = /^(?:src|app|lib)$/;

/** The folder above a file whose name says that builds, reports or downloads land in it. */
export function outputFolderOf(path: string): string | undefined {
  const folders = path.split('/').slice(0, -1);
  const at = folders.findIndex((name) => outputName.test(name) || sourceName.test(name));
  return outputName.test(folders[at] ?? '') ? `${folders.slice(0, at + 1).join('/')}/` : undefined;
}
