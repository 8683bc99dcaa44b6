// Sends the browsers that this process launches through its proxy, whatever their options say.
import { beforeEachCall } from '../../observer/inside/wrap.js';
import { urlOfProxy, type BrowserNetwork, type BrowserProxies } from './proxy.js';

interface ProxyOption {
  server: string;
  bypass?: string;
  username?: string;
  password?: string;
}

interface LaunchParams {
  proxy?: ProxyOption;
  args?: string[];
  firefoxUserPrefs?: object;
}

const launches = ['launch', 'launchPersistentContext'];
/** Without a proxy of their own, contexts have their browser's, and requests are made by Node. */
const others = ['newContext', 'newContextForReuse', 'newRequest'];
const networkFlag =
  /^--(?:proxy-server|proxy-bypass-list|no-proxy-server|host-resolver-rules)(?:=|$)/;

/** For the object that `playwright-core` exports. Its private connection sees the options once all defaults are in them. */
export function routeBrowsers(playwright: object, proxies: BrowserProxies): void {
  const connection = Reflect.get(playwright, '_connection') as Record<string, unknown> | undefined;
  if (typeof connection?.sendMessageToServer !== 'function')
    throw new Error('assure cannot route the browsers of this version of Playwright.');
  beforeEachCall(connection, 'sendMessageToServer', (args) => {
    const [owner, method, params] = args as [
      { _type?: string; name?(): string },
      string,
      LaunchParams,
    ];
    const isLaunch = launches.includes(method) && owner._type === 'BrowserType';
    if (!isLaunch && !(others.includes(method) && params.proxy)) return;
    const { username, password, ...network } = networkOf(params, isLaunch);
    const changed = { ...params, proxy: { server: proxies.urlFor(network), username, password } };
    if (isLaunch) changed.args = params.args?.filter((word) => !networkFlag.test(word));
    if (isLaunch && owner.name?.() === 'firefox') {
      const prefs = { 'network.proxy.allow_hijacking_localhost': true };
      changed.firefoxUserPrefs = { ...params.firefoxUserPrefs, ...prefs };
    }
    args[2] = changed;
  });
}

/** Jest loads Playwright out of our sight, and Puppeteer is not Playwright. Both start Chromium with these flags. */
export function chromiumArgs(args: string[], proxies: BrowserProxies): string[] {
  const has = (flag: RegExp): boolean => args.some((word) => flag.test(word));
  if (!has(/^--remote-debugging-p/) || !has(/^--user-data-dir=/)) return [];
  const { server, bypass, hostRules } = networkOf({ args }, true);
  if (has(/^--no-proxy-server$/) || (server && proxies.isOwn(server))) return [];
  // Of two flags with one name, Chromium takes the last.
  const url = proxies.urlFor({ server, bypass, hostRules });
  return [`--proxy-server=${url}`, '--proxy-bypass-list=<-loopback>'];
}

function networkOf(
  { proxy, args = [] }: LaunchParams,
  isLaunch: boolean,
): BrowserNetwork & Pick<ProxyOption, 'username' | 'password'> {
  const valueOf = (flag: string): string | undefined =>
    [...args]
      .reverse()
      .find((word) => word.startsWith(`${flag}=`))
      ?.slice(flag.length + 1)
      .replace(/^"(.*)"$/, '$1');
  const hostRules = valueOf('--host-resolver-rules');
  if (proxy || !isLaunch) return { ...proxy, hostRules };
  const variable = (name: string): string | undefined =>
    process.env[name] || process.env[name.toUpperCase()];
  const flagged = valueOf('--proxy-server');
  const server =
    flagged ?? variable('https_proxy') ?? variable('http_proxy') ?? variable('all_proxy');
  if (!server || server === 'direct://' || args.includes('--no-proxy-server')) return { hostRules };
  // Left to itself, a browser keeps loopback away from such a proxy.
  const listed = (flagged ? valueOf('--proxy-bypass-list') : variable('no_proxy')) ?? '';
  const bypass = listed.includes('<-loopback>') ? listed : `${listed},<loopback>`;
  const [username, password] = [urlOfProxy(server).username, urlOfProxy(server).password].map(
    (part) => decodeURIComponent(part) || undefined,
  );
  return { server, bypass, hostRules, username, password };
}
