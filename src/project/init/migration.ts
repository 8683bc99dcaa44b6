import { globSync } from 'tinyglobby';
import type { Draft } from './draft.js';
import { managerIn, runLine } from './package-manager.js';
import { textIn, type Package } from './packages.js';

const migrates = /^(?:\w+:)?migrat(?:e|ions?)(?::(?:up|latest|deploy|run|test))?$/;

/** A migration that the test command does not run is only defined: it may aim at another database. */
export function addMigration(
  root: string,
  top: Package,
  testLines: string,
  postgres: string | undefined,
  draft: Draft,
): void {
  const names = Object.keys(top.scripts).filter((name) => migrates.test(name));
  const script = names.find((name) => name.endsWith('test')) ?? names[0];
  if (script === undefined) return;
  const run = runLine(managerIn(root).name, script);
  if (!testLines.includes('migrat')) {
    const task = { ...(postgres && { needs: [postgres] }), run };
    const name = draft.addTask('migrate', task, `from the script "${script}"`);
    draft.notes.add(
      `The test command does not migrate, so no suite needs the task ${name}. If it should, add it to their "needs".`,
    );
  }
  // `.env` itself is not read, since its password would be printed.
  const examples = ['test', 'example', 'sample', 'template'].map((end) =>
    textIn(root, `.env.${end}`),
  );
  const [, provides, replaces] =
    /^(?:export )?(\w+) ?= ?['"]?(postgres(?:ql)?:\/\/[^\s'"$]*(?:localhost|127\.0\.0\.1)[^\s'"$]*)['"]?\s*$/m.exec(
      examples.join('\n'),
    ) ?? [];
  if (!replaces) return;
  const options = {
    cwd: root,
    onlyDirectories: true,
    deep: 5,
    ignore: ['**/{node_modules,dist,build}'],
  };
  const inputs = globSync('**/{migrations,drizzle}', { ...options, expandDirectories: false })
    .map((folder) => folder.replace(/\/$/, ''))
    .sort();
  const db = { replaces, migrate: run, ...(inputs.length > 0 && { inputs }), provides };
  draft.notes.add(
    `For a database of the tests' own, add: "databases": ${JSON.stringify({ 'test-db': db })}`,
  );
}
