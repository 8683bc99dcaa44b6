import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Draft } from './draft.js';
import { dependsOn, type Package } from './packages.js';
import type { Step } from './steps.js';

const migrates = /^(?:\w+:)?migrat(?:e|ions?)(?::(?:up|latest|deploy|run|test))?$/;

const migrationFolders = [
  'prisma',
  'drizzle',
  ...['', 'db/', 'database/', 'infra/', 'src/', 'src/db/', 'src/database/'].map(
    (parent) => `${parent}migrations`,
  ),
];

/** A migration that the test command does not run is only defined: it may aim at another database. */
export function addMigration(
  root: string,
  top: Package,
  steps: Step[],
  postgres: { name: string; url?: string } | undefined,
  draft: Draft,
): void {
  const names = Object.keys(top.scripts).filter((name) => migrates.test(name));
  const script = names.find((name) => name.endsWith('test')) ?? names[0];
  if (script === undefined) return;
  const run = `npm run ${script}`;
  if (!steps.some((step) => step.kind === 'command' && /migrat/.test(step.gist))) {
    const name = draft.addTask(
      'migrate',
      { ...(postgres && { needs: [postgres.name] }), run },
      `from the script "${script}"`,
    );
    draft.notes.add(
      `The test command does not migrate, so no suite needs the task ${name}. If it should, add it to their "needs".`,
    );
  }
  const usesPostgres =
    postgres ??
    ['pg', 'postgres', 'node-pg-migrate', 'pg-promise'].some((name) => dependsOn(top, name));
  if (!usesPostgres) return;
  const db = {
    url: postgres?.url ?? '${POSTGRES_URL}',
    migrate: run,
    inputs: [migrationFolders.find((folder) => existsSync(join(root, folder))) ?? 'migrations'],
    needs: postgres && [postgres.name],
  };
  draft.notes.add(
    `For a database for each worker, add: "databases": ${JSON.stringify({ 'test-db': db })}`,
  );
}
