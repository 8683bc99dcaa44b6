// What the words of a service's command say about the files that it runs.
import { basename, dirname, join, resolve } from 'node:path';
import { isWithin, portablePath } from '../system/files/io.js';
import { scriptsCalledIn } from '../system/files/npm-scripts.js';
import { readPackageJson } from '../system/files/package-json.js';
import { statsOf } from './file-hashes.js';

const ownNoCode =
  /^(postgres|postmaster|pg_ctl(cluster)?|pgbouncer|(redis|valkey|keydb)-server|dragonfly|memcached|mysqld(_safe)?|mariadbd(-safe)?|mongod|cockroach|clickhouse(-server)?|influxd|etcd|consul|vault|minio|nats-server|rabbitmq-server|kafka-server-start(\.sh)?|mosquitto|elasticsearch|opensearch|meilisearch|typesense-server|mailhog|mailpit|maildev|localstack|azurite|xvfb|chromedriver|geckodriver|selenium-server)(\.exe)?$/i;

/** What may stand before the program, or prepare for it, without being the project's code. */
const plumbing = /^(exec|env|nohup|sudo|npx|\w+=.*|-.*)$/;
const preparing = /^(mkdir|rm|cd|touch|chmod|chown|test|\[|initdb|export)$/;

/** Where the tools that serve a build keep it. */
const builds: [command: RegExp, output: string][] = [
  [/\bnext start\b/, '.next/BUILD_ID'],
  [/\b(vite|astro|rsbuild) preview\b/, 'dist'],
  [/\bnux[ti] (start|preview)\b/, '.output'],
];

function wordsOf(command: string): string[] {
  return command.split(/[\s;&|()<>"'`]+/).filter(Boolean);
}

/** Whether it is a database or the like, which runs nothing of the project's. */
export function runsNoSource(command: string): boolean {
  const programs = command
    .replace(/\d?>&?\s*\S+|\$\([^)]*\)/g, '')
    .split(/[;&|\n]+/)
    .flatMap((part) => wordsOf(part).find((word) => !plumbing.test(word)) ?? [])
    .map((program) => basename(program))
    .filter((program) => !preparing.test(program));
  return programs.length > 0 && programs.every((program) => ownNoCode.test(program));
}

/** The files and folders that exist and are named by the command, or by the npm scripts that it calls. */
export function pathsNamedBy(command: string, root: string): string[] {
  const named = new Set<string>();
  const folders = new Set([root]);
  const texts = new Set([command]);
  // A Set's iterator also visits what is added on the way.
  for (const text of texts) {
    const built = builds.flatMap(([pattern, output]) => (pattern.test(text) ? output : []));
    const unredirected = text.replace(/>+\s*\S+/g, '');
    const words = [...wordsOf(unredirected).map((word) => word.replace(/^[^=]*=/, '')), ...built];
    for (const folder of folders) {
      const scripts = scriptsCalledIn(text, folder);
      for (const word of words) {
        const called = scripts.get(word) ?? [];
        for (const script of called) texts.add(script);
        // Absolute paths are programs and the machine's own files.
        const path =
          called.length > 0 || /^($|[/~$])/.test(word)
            ? undefined
            : existing(resolve(folder, word));
        if (path === undefined || path === root || path.includes('node_modules')) continue;
        named.add(portablePath(root, path));
        if (statsOf(join(path, 'package.json')) && !isWithin(root, path)) folders.add(path);
      }
    }
  }
  return [...named];
}

/** Node takes `dist/main` for `dist/main.js`. */
function existing(path: string): string | undefined {
  return [path, `${path}.js`].find((candidate) => statsOf(candidate));
}

/** The root of the workspace that the project is a package of, or else the project's own. */
export function workspaceRootOf(root: string): string {
  for (let folder = root; !statsOf(join(folder, '.git')) && folder !== dirname(folder);) {
    folder = dirname(folder);
    if (readPackageJson(folder)?.fields.workspaces || statsOf(join(folder, 'pnpm-workspace.yaml')))
      return folder;
  }
  return root;
}
