#!/usr/bin/env node
// needs: node, packages
import { globSync } from 'tinyglobby';
import { build } from 'esbuild';
import { rmSync } from 'node:fs';
import { basename } from 'node:path';

rmSync('dist', { recursive: true, force: true });
await build({
  entryPoints: Object.fromEntries(
    globSync('src/**/*.main.ts').map((file) => [basename(file, '.main.ts'), file]),
  ),
  outdir: 'dist/lib',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20.19',
  mainFields: ['module', 'main'],
  external: ['zx', 'jiti', 'bullmq', 'ioredis', 'typescript', '@cucumber/*'],
  banner: {
    js: "import { createRequire as __createRequire } from 'node:module'; const require = __createRequire(import.meta.url);",
  },
  logLevel: 'warning',
});
