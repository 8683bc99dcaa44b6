/** In a git hook these point at one repository's files, wherever git is then run. */
const ofAHook = /^GIT_(?:DIR|WORK_TREE|INDEX_FILE|COMMON_DIR|PREFIX)$/;

interface GitOptions {
  cwd: string;
  env: NodeJS.ProcessEnv;
  maxBuffer: number;
  timeout: number;
  windowsHide: boolean;
}

export function gitOptions(cwd: string): GitOptions {
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !ofAHook.test(name)),
  );
  return { cwd, env, maxBuffer: 2 ** 28, timeout: 120_000, windowsHide: true };
}
