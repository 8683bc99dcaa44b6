import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import parseTags from '@cucumber/tag-expressions';
import { Failure, messageOf } from '../../../model/failure.js';
import { entryPath } from '../../../system/entry.js';
import type { Adapter } from '../../steered/adapter.js';
import { steeredVersions } from '../installed.js';
import { messagesName } from './messages.js';

export const adapter: Adapter = {
  packages: ['@cucumber/cucumber'],
  versions: steeredVersions,
  interactive: /^(-h|-v|--(help|version|i18n-\w+))$/,
  outputs: [],
  preload: 'cucumber-preload.cjs',
  addedArgs: ({ settings: { args, workers, retry, bail } }) => ({
    first: [],
    last: [
      ...args,
      ...(workers === undefined ? [] : ['--parallel', String(workers > 1 ? workers : 0)]),
      ...(retry === undefined ? [] : ['--retry', String(retry)]),
      ...(bail ? ['--fail-fast'] : []),
    ],
  }),
  selector({ tags, names }) {
    try {
      const expressions = tags.map((tag) => parseTags(tag));
      const patterns = names.map((name) => new RegExp(name));
      return ({ titles: [name = ''], tags: own }) =>
        expressions.every((expression) => expression.evaluate(own)) &&
        (patterns.length === 0 || patterns.some((pattern) => pattern.test(name)));
    } catch (error) {
      throw new Failure('usage', `--tags is wrong. ${messageOf(error)}`);
    }
  },
  report: ({ origin: { execArgv, bin, args } }) => ({
    args: [...execArgv, entryPath('cucumber-replay.cjs'), bin, ...args],
  }),
  keepPart(rawReportFile, folder) {
    const messages = join(folder, messagesName);
    if (existsSync(messages)) appendFileSync(rawReportFile, readFileSync(messages));
  },
};
