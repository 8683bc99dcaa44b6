import { copyFileSync, existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { TestResult } from '@jest/test-result';
import { record } from '../steered/inside/recording.js';

export type RecordedFile = [ref: string, result: TestResult];

export function recordResult(folder: string, ref: string, result: TestResult): void {
  // V8's coverage names source maps in Jest's cache, which may have a sandbox's paths.
  const v8Coverage = result.v8Coverage?.map((script) => {
    const { codeTransformResult: transformed } = script;
    if (!transformed?.sourceMapPath || !existsSync(transformed.sourceMapPath)) return script;
    const sourceMapPath = join(folder, `${basename(transformed.sourceMapPath)}.json`);
    if (!existsSync(sourceMapPath)) copyFileSync(transformed.sourceMapPath, sourceMapPath);
    return { ...script, codeTransformResult: { ...transformed, sourceMapPath } };
  });
  record(folder, [ref, { ...result, v8Coverage }] satisfies RecordedFile);
}
