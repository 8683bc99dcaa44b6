import { spawn } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onCleanup } from './scope.js';

export const repository = fileURLToPath(new URL('../..', import.meta.url));
export const bin = join(repository, 'bin/assure.js');

/** CI's matrix points this at another version of cucumber-js. */
export const cucumber =
  process.env.TEST_CUCUMBER ?? join(repository, 'node_modules/@cucumber/cucumber');

/** The matrix points this at a folder with other versions of the runners. */
export function packagePath(name) {
  const other = process.env.TEST_RUNNERS && join(process.env.TEST_RUNNERS, 'node_modules', name);
  return other && fs.existsSync(other) ? other : join(repository, 'node_modules', name);
}

/** What the machine's own environment must not decide for a test. */
const foreign =
  /^(CI$|GITHUB_|GITLAB_|CI_|CIRCLE|BUILDKITE|ASSURE_|CUCUMBER_|TEST_ENV_NUMBER|NO_COLOR|FORCE_COLOR|NODE_OPTIONS|NODE_EXTRA_CA_CERTS|NODE_PATH|VITEST|BASE_URL$|npm_)/;

export function cleanEnv() {
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => !foreign.test(name)));
}

/**
 * A user's project in a folder of its own, removed after the test. `files` maps paths to text,
 * bytes, or data to write as JSON. `packages` are linked into its node_modules.
 */
export function project(files = {}, { packages = [], folder = 'project', copied = false } = {}) {
  const home = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'assure-test-')));
  const root = join(home, folder);
  const runs = [];
  const path = (file) => join(root, file);
  const self = {
    root,
    path,
    env: { ...cleanEnv(), ASSURE_STORE_DIR: join(home, 'store') },
    write(more) {
      for (const [file, content] of Object.entries(more)) {
        fs.mkdirSync(dirname(path(file)), { recursive: true });
        const raw = typeof content === 'string' || Buffer.isBuffer(content);
        fs.writeFileSync(path(file), raw ? content : JSON.stringify(content, null, 2));
      }
    },
    exists: (file) => fs.existsSync(path(file)),
    read: (file) => fs.readFileSync(path(file), 'utf8'),
    remove: (file) => fs.rmSync(path(file), { recursive: true, force: true }),
    /** The lines of a file that the user's code appends to; none if it never did. */
    lines: (file) => (self.exists(file) ? self.read(file).split('\n').filter(Boolean) : []),
    /** Starts any program in the project. */
    spawn(file, args, { env = {}, cwd = '.' } = {}) {
      const run = follow(spawn(file, args, { cwd: path(cwd), env: { ...self.env, ...env } }));
      runs.push(run);
      return run;
    },
    /** Starts assure: `{ child, done, printed(pattern) }`. */
    start: (args = [], options) => self.spawn(process.execPath, [bin, ...args], options),
    /** Runs assure to its end: `{ code, stdout, stderr, output }`. */
    run: (args, options) => self.start(args, options).done,
    /** The same with `--json`, and the document as `result`. */
    async json(args = [], options) {
      const cut = args.includes('--') ? args.indexOf('--') : args.length;
      const run = await self.run(args.toSpliced(cut, 0, '--json'), options);
      try {
        return { ...run, result: JSON.parse(run.stdout) };
      } catch {
        throw new Error(`assure exited ${run.code} without a JSON document:\n${run.output}`);
      }
    },
  };
  // The config search stops at the repository root.
  fs.mkdirSync(path('.git'), { recursive: true });
  for (const name of ['assure-preflight', ...packages]) {
    const known = { 'assure-preflight': repository, '@cucumber/cucumber': cucumber };
    const link = path(`node_modules/${name}`);
    fs.mkdirSync(dirname(link), { recursive: true });
    fs.symlinkSync(known[name] ?? packagePath(name), link, 'junction');
  }
  // Through a link, our Playwright fixture would load this repository's Playwright and not the project's.
  if (copied) {
    const own = path('node_modules/assure-preflight');
    fs.unlinkSync(own);
    for (const part of ['package.json', 'dist/lib'])
      fs.cpSync(join(repository, part), join(own, part), { recursive: true });
  }
  self.write(files);
  onCleanup(async () => {
    for (const { child } of runs) child.kill('SIGKILL');
    if (self.exists('.assure/services')) await self.run(['stop']);
    fs.rmSync(home, { recursive: true, force: true, maxRetries: 5 });
  });
  return self;
}

function follow(child) {
  child.setMaxListeners(0);
  const seen = { stdout: '', stderr: '', output: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      seen[name] += text;
      seen.output += text;
      child.emit('printed');
    });
  }
  const done = new Promise((resolve, reject) => {
    child.on('error', reject).on('close', (code, signal) => resolve({ code, signal, ...seen }));
  });
  const printed = (pattern) =>
    new Promise((resolve, reject) => {
      const look = () => pattern.test(seen.output) && resolve(seen.output);
      child.on('printed', look);
      look();
      done.then(() => reject(new Error(`It ended without printing ${pattern}:\n${seen.output}`)));
    });
  return { child, done, printed };
}

/** `{ name: status }` for assurances, tasks or tests. */
export function statuses(results) {
  return Object.fromEntries(results.map(({ name, status }) => [name, status]));
}
