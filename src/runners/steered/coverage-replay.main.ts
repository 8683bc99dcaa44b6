// Loaded into c8 or nyc when it is called again: its command does not run, and the shards' coverage appears instead.
import { cpSync } from 'node:fs';
import { basename } from 'node:path';
import { gatheredVariable, onMeasuredStart } from './inside/coverage-tools.js';

onMeasuredStart(basename(process.argv[1] ?? '', '.js'), ({ request, folder }) => {
  cpSync(process.env[gatheredVariable] ?? '', folder, { recursive: true });
  const file = process.execPath;
  Object.assign(request, { file, args: [file, '--eval', ''], envPairs: [] });
});
