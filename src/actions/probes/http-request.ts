import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import { trustOf } from '../../system/tls.js';
import type { ProbeContext, ProbeOf } from './context.js';
import { reaching } from './routed.js';

/** As much as Chrome takes. Node's 16 KiB is less than the preload links of some pages. */
const mostHeaderBytes = 256 * 2 ** 10;

/** The requests of one try of a probe: the first, and one for each redirect. */
export class RequestChain {
  url: URL;
  private method: string;
  private readonly named: URL;
  /** By host. Some sites redirect until they get back a cookie that they set. */
  private readonly cookies = new Map<string, Map<string, string>>();

  constructor(
    private readonly probe: ProbeOf<'http'>,
    private readonly context: ProbeContext,
  ) {
    this.named = this.url = webUrl(probe.url);
    this.method = probe.method ?? 'GET';
  }

  /** Whether the probe says who it is. Any header may be a key. */
  get hasCredentials(): boolean {
    const names = Object.keys(this.probe.headers ?? {});
    const mayBeKey = names.some((name) => !/^(accept.*|content-type|host|user-agent)$/i.test(name));
    return mayBeKey || this.named.username !== '' || this.named.password !== '';
  }

  send(): Promise<IncomingMessage> {
    const { url, method, probe, context } = this;
    const secure = url.protocol === 'https:';
    const client = secure ? https : http;
    const trust = secure ? trustOf({ ...context, ...probe }) : {};
    const cookie = [...(this.cookies.get(url.hostname)?.values() ?? [])].join('; ');
    const port = Number(url.port) || (secure ? 443 : 80);
    const place = reaching(url.hostname.replace(/^\[|\]$/g, ''), port, context);
    const headers = {
      host: url.host,
      // The dev server of a single-page app gives its routes only to a client that asks for HTML.
      accept: probe.json === undefined ? 'text/html,*/*;q=0.8' : '*/*',
      'user-agent': 'assure',
      ...(cookie && { cookie }),
      // Headers often hold a token, which is for the server that the user named.
      ...(url.origin === this.named.origin && probe.headers),
    };
    const lenient = { maxHeaderSize: mostHeaderBytes, insecureHTTPParser: true };
    const { signal } = context;
    const options = {
      method,
      headers,
      signal,
      agent: false,
      ...lenient,
      ...place,
      hostname: place.host,
      ...trust,
    };
    return new Promise((resolve, reject) => {
      client.request(url, options, resolve).on('error', reject).end();
    });
  }

  follow({ statusCode = 0, headers }: IncomingMessage): void {
    const jar = this.cookies.get(this.url.hostname) ?? new Map<string, string>();
    for (const [pair = ''] of headers['set-cookie']?.map((line) => line.split(';')) ?? [])
      jar.set(pair.replace(/=.*/, '').trim(), pair.trim());
    this.cookies.set(this.url.hostname, jar);
    const becomesGet =
      statusCode === 303 ? this.method !== 'HEAD' : statusCode < 303 && this.method === 'POST';
    if (becomesGet) this.method = 'GET';
    this.url = webUrl(headers.location ?? '', this.url);
    if (this.url.origin !== this.named.origin || this.url.username !== '') return;
    [this.url.username, this.url.password] = [this.named.username, this.named.password];
  }
}

function webUrl(text: string, base?: URL): URL {
  const url = URL.canParse(text, base?.href) ? new URL(text, base) : undefined;
  if (url?.protocol === 'http:' || url?.protocol === 'https:') return url;
  throw new Error(`${base ? `it redirects to ${text}, which` : 'that'} is not an http(s) URL`);
}
