#!/usr/bin/env node
import module from 'node:module';

const [major, minor] = process.versions.node.split('.').map(Number);
// An older Node would stop at the first import that it lacks, with a stack trace.
if (major < 20 || (major === 20 && minor < 19)) {
  console.error(`assure needs Node 20.19 or later, and this is ${process.versions.node}.`);
  process.exit(2);
}

module.enableCompileCache?.();
await import('../dist/lib/cli.js');
