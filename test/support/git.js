import { execFileSync } from 'node:child_process';

/** Commits all that a project has, making it a repository first if need be. */
export function commitAll(app) {
  app.write({ '.gitignore': 'node_modules\n' });
  const script =
    'git init -q && git add -A && git -c user.name=test -c user.email=test@example.com commit -qm change';
  execFileSync('sh', ['-c', script], { cwd: app.root });
  return app;
}
