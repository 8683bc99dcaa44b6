// `node --test` cannot list its files, so this finds them by its rules.
import { statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { basename, resolve } from 'node:path';
import { findFiles } from '../../suite/find-files.js';
import type { RunnerListing } from '../steered/launch.js';
import type { RunnerSettings } from '../steered/protocol.js';
import { filesWithOnly } from './only.js';

export const nodeMajor = parseInt(process.versions.node);
const extension = Reflect.get(process.features, 'typescript')
  ? '{js,cjs,mjs,ts,cts,mts}'
  : '{js,cjs,mjs}';

function usualFilesIn(folder: string): string[] {
  const names = ['*[._-]test', 'test-*', 'test', 'test/**/*'];
  // Node 20 walks every folder. Later versions go by globs, which pass over names that start with a dot.
  const globs = names.map((name) => `**/${name}.${extension}`);
  return findFiles(globs, folder, { dot: nodeMajor < 21 }).map((file) => resolve(folder, file));
}

export function filesMatching(globs: string[] | undefined, cwd: string): string[] {
  return globs ? findFiles(globs, cwd).map((file) => resolve(cwd, file)) : usualFilesIn(cwd);
}

/** The files that `node --test WORDS` runs. */
export function filesNamed(words: string[], cwd: string): string[] {
  if (words.length === 0) return usualFilesIn(cwd);
  return words.flatMap((word) => {
    const path = resolve(cwd, word);
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats) {
      const isGlob = nodeMajor >= 21 && /[*?[{]/.test(word);
      // What is neither a file nor a glob is left for Node to refuse.
      return isGlob ? filesMatching([word], cwd) : path;
    }
    if (!stats.isDirectory() || nodeMajor >= 21) return path;
    if (basename(path) !== 'test') return usualFilesIn(path);
    return findFiles([`**/*.${extension}`], path, { dot: true }).map((file) => resolve(path, file));
  });
}

export function listingOfFiles(
  paths: string[],
  { args, workers, split, replayFolder }: RunnerSettings,
): RunnerListing {
  const given = /.*--test-concurrency[= ](\d+)/.exec(args.join(' '))?.[1];
  const threshold = /--test-coverage-(lines|branches|functions)/.exec(args.join(' '))?.[0];
  return {
    items: [...new Set(paths)].sort().map((path) => ({ ref: path, path })),
    facts: {
      workers: workers ?? Number(given ?? Math.max(1, availableParallelism() - 1)),
      keepsOrder: true,
      whyOneShard: /--test-shard\b/.test(args.join(' '))
        ? "Node's own --test-shard divides all its files"
        : filesWithOnly(paths, args).length > 0
          ? 'a .only selects among all its files'
          : undefined,
      refusal:
        threshold && (split === 'shard' || split === 'queue')
          ? `node:test cannot merge coverage, so nothing would apply ${threshold} to a run that is split among machines. Leave the flag out there.`
          : replayFolder && /(^| )--test-reporter[= ]/.test(process.env.NODE_OPTIONS ?? '')
            ? 'A reporter in NODE_OPTIONS would see one shard or batch at a time. Give --test-reporter as an argument instead.'
            : undefined,
    },
  };
}
