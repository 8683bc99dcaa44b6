// Copies as servers of assure's own: an entry with `replaces`.
import type { Database } from '../../../model/definitions.js';
import type { NodeContext } from '../../context.js';
import type { CopySource } from '../copy.js';
import { readReplaces } from '../replaced.js';
import { unprivilegedAccount } from './account.js';
import { PrivateCopy } from './copy.js';
import { findServer } from './find-server.js';
import { DataFolders, isRoot } from './folders.js';
import { PrivateSource } from './source.js';

export async function openPrivateSource(node: Database, context: NodeContext): Promise<CopySource> {
  if (process.platform === 'win32')
    throw new Error(
      'private servers need Linux or macOS. On Windows use WSL, or "url" with a PostgreSQL server of your own.',
    );
  const { root } = context.workspace;
  const env = context.environment.variables;
  const { engine, ...replaced } = readReplaces(node, context.environment);
  const folders = new DataFolders(root, env);
  const [program, verbs] = await Promise.all([
    findServer(node, engine, { root, env, folders }),
    engine.verbs(),
  ]);
  const account =
    isRoot && engine.servers[program.make]?.refusesRoot ? await unprivilegedAccount() : undefined;
  const source = new PrivateSource(node, context, {
    engine,
    replaced,
    folders,
    program,
    verbs,
    account,
  });
  return {
    migration: source.migration,
    copyFor: (execution) => new PrivateCopy(source, execution),
  };
}
