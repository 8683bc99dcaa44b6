import { symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { blocksOf } from '../support/docs.js';
import { bin, packagePath, project } from '../support/project.js';

const oneSpaced = (text) => text.replace(/ +/g, ' ').trim();

test('each command of the tutorial prints what the page shows', async () => {
  const app = project({ 'node_modules/.bin/.keep': '' }, { packages: ['vitest'] });
  symlinkSync(bin, app.path('node_modules/.bin/assure'));
  symlinkSync(`${packagePath('vitest')}/vitest.mjs`, app.path('node_modules/.bin/vitest'));
  let commands = 0;
  for (const { language, title, text } of blocksOf('docs/tutorial.md')) {
    if (title) app.write({ [title]: text });
    if (language !== 'console') continue;
    for (const step of text.split(/^\$ /m).slice(1)) {
      const [command, ...shown] = step.trim().split('\n');
      const local = command.replace('npx ', 'node_modules/.bin/');
      const { output } = await app.spawn('sh', ['-c', local]).done;
      for (const line of shown) expect(oneSpaced(output), command).toContain(oneSpaced(line));
      commands++;
    }
  }
  expect({ commands, report: app.exists('junit.xml') }).toEqual({ commands: 10, report: true });
});
