import { toolOutput } from '../../../system/process/spawn.js';

export interface Account {
  uid: number;
  gid: number;
}

/** Whom root runs a server as, if it will not run as root. The user must exist, or the server cannot look it up. */
export async function unprivilegedAccount(): Promise<Account> {
  const [uid, gid] = await Promise.all(
    ['-u', '-g'].map((which) => toolOutput('id', [which, 'nobody'])),
  );
  if (!uid || !gid)
    throw new Error(
      'the server does not run as root, and there is no user "nobody" to run it as. Run assure as an ordinary user.',
    );
  return { uid: Number(uid), gid: Number(gid) };
}
