/** In a git hook these point at one repository's files, wherever git is then run. */
const ofAHook = ['GIT_DIR', 'GIT_WORK_TREE', 'GIT_INDEX_FILE', 'GIT_COMMON_DIR', 'GIT_PREFIX'];

export function gitOptions(cwd: string): { cwd: string; env: NodeJS.ProcessEnv; timeout: number } {
  const env = Object.fromEntries(ofAHook.map((name) => [name, undefined]));
  return { cwd, env, timeout: 120_000 };
}
