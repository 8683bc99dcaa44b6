// Preloaded into each Node process and thread of a localhost. It runs in whichever Node the user's
// command has, so it must load in versions older than assure's own.
import { syncBuiltinESMExports } from 'node:module';
import { chromiumArgs } from './inside/browsers.js';
import { routeChildren } from './inside/children.js';
import { routePlaywright } from './inside/playwright.js';
import { routePorts } from './inside/ports.js';
import { BrowserProxies } from './inside/proxy.js';
import { routeSockets } from './inside/sockets.js';
import { surveySockets } from './inside/survey.js';
import { localhostVariable, routesIn } from './routes.js';

const routes = routesIn(process.env);
// A test may itself run another copy of assure. One localhost to a thread is enough.
const mark = Symbol.for('assure.routing');

if (routes && !(mark in process)) {
  Object.defineProperty(process, mark, { value: true });
  for (const address of routes.view.guarded) routes.find(address);
  const handedOn = { [localhostVariable]: JSON.stringify(routes.view) };
  const use = routePorts(routes);
  routeSockets(routes, use.listening);
  surveySockets(routes);
  const proxies = new BrowserProxies(routes, use.listening);
  routeChildren(routes, use, handedOn, (args) => chromiumArgs(args, proxies));
  routePlaywright(routes, proxies, handedOn);
  syncBuiltinESMExports();
}
