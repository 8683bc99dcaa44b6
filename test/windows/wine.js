// Runs the Windows build of Node under Wine, in a prefix of its own.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll } from 'vitest';
import { condaNode } from '../support/conda.js';
import { bin, project, repository } from '../support/project.js';
import { onCleanup } from '../support/scope.js';

const onWindows = (path) => `Z:${path.replaceAll('/', '\\')}`;
const node = condaNode(20, { windows: true });
const prefix = fs.mkdtempSync(join(tmpdir(), 'assure-wine-'));
const wine = { WINEPREFIX: prefix, WINEDEBUG: '-all', WINEPATH: onWindows(dirname(node)) };
const control = (file, ...args) =>
  execFileSync(file, args, { env: { ...process.env, ...wine }, stdio: 'ignore' });

beforeAll(() => {
  control('wineserver', '--persistent');
  control('wine', 'winecfg', '-v', 'win10');
});

afterAll(() => {
  control('wineserver', '--kill');
  fs.rmSync(prefix, { recursive: true, force: true, maxRetries: 5 });
});

/** A project whose `start`, `run` and `json` use Windows. `blocked` programs cannot be started. */
export function windowsProject(files, { blocked = [], ...options } = {}) {
  const app = project(files, options);
  // Wine shows a link as a folder, so a linked package looks for its own packages above the project.
  fs.symlinkSync(join(repository, 'node_modules'), app.path('../node_modules'));
  const env = {
    ...app.env,
    ...wine,
    ASSURE_STORE_DIR: onWindows(app.env.ASSURE_STORE_DIR),
    WINEDLLOVERRIDES: blocked.map((name) => `${name}.exe=d`).join(';'),
  };
  let runs = 0;
  app.start = (args = []) => {
    // Node under Wine cannot write to a Unix pipe.
    const paths = ['out', 'err'].map((kind) => app.path(`../${runs++}.${kind}`));
    const stdio = ['ignore', ...paths.map((path) => fs.openSync(path, 'w'))];
    const child = spawn('wine', [node, onWindows(bin), ...args], { cwd: app.root, env, stdio });
    for (const file of stdio.slice(1)) fs.closeSync(file);
    onCleanup(() => void child.kill('SIGKILL'));
    const done = once(child, 'exit').then(([code]) => {
      const [stdout, stderr] = paths.map((path) => fs.readFileSync(path, 'utf8'));
      return { code, stdout, stderr, output: stdout + stderr };
    });
    return { child, done };
  };
  return app;
}
