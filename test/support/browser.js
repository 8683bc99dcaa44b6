import { afterAll, onTestFinished } from 'vitest';
import { findProgram } from './machine.js';

const args = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

/**
 * One Chromium for the enclosing `describe`. Returns `open(url, pageOptions)`, which gives the
 * `page`, the URLs that it `requested`, and its `troubles`: dialogs, errors and refused content.
 */
export function useBrowser() {
  let launching;
  afterAll(async () => (await launching)?.close());
  return async (url, options) => {
    launching ??= import('playwright-core').then(({ chromium }) =>
      chromium.launch({ executablePath: findProgram('chromium'), args }),
    );
    const page = await (await launching).newPage(options);
    onTestFinished(() => page.close());
    const [requested, troubles] = [[], []];
    page.on('request', (request) => requested.push(request.url()));
    page.on('pageerror', (error) => troubles.push(error.message));
    page.on('console', (message) => message.type() === 'error' && troubles.push(message.text()));
    page.on('dialog', (dialog) => troubles.push(dialog.message()) && dialog.dismiss());
    await page.goto(url);
    return { page, requested, troubles };
  };
}
