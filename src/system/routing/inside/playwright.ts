// Waits for Playwright to be loaded, by whichever runner or script.
import Module from 'node:module';
import type { Variables } from '../../../model/definitions.js';
import { wrap } from '../../observer/inside/wrap.js';
import type { Routes } from '../routes.js';
import { routeBrowsers } from './browsers.js';
import type { BrowserProxies } from './proxy.js';
import { routeWebServers, type PlaywrightConfig } from './web-servers.js';

const library = /[\\/]playwright-core[\\/]index\.js$/;
const config =
  /[\\/](?:playwright|@playwright[\\/]test)[\\/]lib[\\/]common[\\/](?:config|index)\.js$/;

export function routePlaywright(
  routes: Routes,
  proxies: BrowserProxies,
  handedOn: Variables,
): void {
  let hasSeenWebServers: (() => boolean) | undefined;
  let hasLibrary = false;
  // Every CommonJS file passes here once, also when an ES module imports it.
  wrap(Module.prototype, 'load', {
    apply(original, module: NodeJS.Module, args: [string]) {
      const result = Reflect.apply(original, module, args);
      if (!args[0].includes('playwright')) return result;
      const exported = module.exports as { FullConfigInternal?: { prototype: PlaywrightConfig } };
      if (library.test(args[0])) routeBrowsers(exported, proxies);
      hasLibrary ||= args[0].includes('playwright-core');
      if (config.test(args[0]) && exported.FullConfigInternal)
        hasSeenWebServers = routeWebServers(
          exported.FullConfigInternal.prototype,
          routes,
          handedOn,
        );
      return result;
    },
  });

  const [, script = '', subcommand] = process.argv;
  const isRunner =
    /playwright(?:(?:[\\/]test)?[\\/]cli\.js)?$/.test(script) && subcommand === 'test';
  if (!isRunner || process.argv.some((word) => /^(--help|-h|--list)$/.test(word))) return;
  process.on('exit', (code) => {
    if (code === 0 && hasLibrary && !hasSeenWebServers?.())
      routes.note('problem', '', 'assure cannot see the webServer of this version of Playwright.');
  });
}
