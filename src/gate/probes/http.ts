import type { IncomingMessage } from 'node:http';
import { cannotTell, no, yes, type Answer } from '../../model/answer.js';
import type { Variables } from '../../model/definitions.js';
import { codeOf } from '../../model/failure.js';
import { excerpt, type ProbeContext, type ProbeOf } from './context.js';
import { differenceOf } from './json-subset.js';
import { absenceIn, everyAddress } from './network.js';

export const mostRedirects = 5;
export const mostBodyBytes = 4 * 2 ** 20;
const redirects = [301, 302, 303, 307, 308];

export async function probeHttp(probe: ProbeOf<'http'>, context: ProbeContext): Promise<Answer> {
  const wanted = probe.status?.join(' or ') ?? '2xx';
  let url = webUrl(probe.url);
  let { headers } = probe;
  for (let hops = 0; ; hops++) {
    const source = hops === 0 ? probe.url : `${probe.url} (redirected to ${url.href})`;
    let response: IncomingMessage | undefined;
    try {
      response = await get(url, headers, context.signal);
      const status = response.statusCode ?? 0;
      if (probe.status?.includes(status) ?? (status >= 200 && status < 300)) {
        return (await faultInBody(response, probe, source, context)) ?? yes(String(status));
      }
      const { location } = response.headers;
      if (!redirects.includes(status) || location === undefined) {
        return no(`expected ${wanted} from ${source}, got ${status}`);
      }
      if (hops === mostRedirects) {
        return no(`expected ${wanted} from ${probe.url}, got more than ${mostRedirects} redirects`);
      }
      const next = webUrl(location, url);
      // Headers often hold a token, which is for the server that the user named.
      if (next.origin !== url.origin) headers = undefined;
      url = next;
    } catch (error) {
      context.signal.throwIfAborted();
      const protocol = /^HPE_/.test(codeOf(error) ?? '')
        ? 'HTTP'
        : codeOf(error) === 'EPROTO' && 'TLS';
      if (protocol) return cannotTell(`${source} does not answer in ${protocol} as expected`);
      return no(`expected ${wanted} from ${source}, but ${absenceIn(error)}`);
    } finally {
      response?.destroy();
    }
  }
}

function webUrl(text: string, base?: URL): URL {
  const url = URL.canParse(text, base?.href) ? new URL(text, base) : undefined;
  if (url?.protocol === 'http:' || url?.protocol === 'https:') return url;
  throw new Error(`${base ? `it redirects to ${text}, which` : 'that'} is not an http(s) URL`);
}

async function get(
  url: URL,
  given: Variables | undefined,
  signal: AbortSignal,
): Promise<IncomingMessage> {
  const client = await (url.protocol === 'https:' ? import('node:https') : import('node:http'));
  const headers = { accept: '*/*', 'user-agent': 'assure', ...given };
  return new Promise((resolve, reject) => {
    client
      .get(url, { headers, signal, agent: false, ...everyAddress }, resolve)
      .on('error', reject);
  });
}

async function faultInBody(
  response: IncomingMessage,
  { contains, json }: ProbeOf<'http'>,
  source: string,
  context: ProbeContext,
): Promise<Answer | undefined> {
  if (contains === undefined && json === undefined) return undefined;
  const body = await readBody(response, json === undefined ? contains : undefined);
  if (contains !== undefined && !body.includes(contains)) {
    const expected = `expected ${source} to contain ${JSON.stringify(contains)}`;
    return no(`${expected}, got ${excerpt(body, context)}`);
  }
  if (json === undefined) return undefined;
  let data: unknown;
  try {
    data = JSON.parse(body);
  } catch {
    return no(`expected JSON from ${source}, got ${excerpt(body, context)}`);
  }
  const difference = differenceOf(json, data);
  if (!difference) return undefined;
  const [expected, found] = [difference.expected, difference.found].map((value) =>
    excerpt(JSON.stringify(value) ?? '', context),
  );
  return no(`expected ${difference.path} from ${source} to be ${expected}, got ${found}`);
}

/** Reads to the end, or only until `enough` has come: a stream of events has no end. */
async function readBody(response: IncomingMessage, enough?: string): Promise<string> {
  const decoder = decoderFor(response.headers['content-type']);
  let [body, window, bytes] = ['', '', 0];
  for await (const chunk of response as AsyncIterable<Buffer>) {
    const piece = decoder.decode(chunk, { stream: true });
    body += piece;
    window = window.slice(-(enough?.length ?? 1)) + piece;
    if (enough !== undefined && window.includes(enough)) break;
    bytes += chunk.length;
    if (bytes > mostBodyBytes) {
      throw new Error(`the body is larger than the limit of ${mostBodyBytes / 2 ** 20} MiB`);
    }
  }
  return body;
}

function decoderFor(contentType: string = ''): InstanceType<typeof TextDecoder> {
  try {
    return new TextDecoder(/charset="?([\w-]+)/i.exec(contentType)?.[1]);
  } catch {
    return new TextDecoder();
  }
}
