import type { IncomingMessage } from 'node:http';
import { pipeline, type Readable } from 'node:stream';
import zlib from 'node:zlib';
import { cannotTell, no, yes, type Answer } from '../../model/answer.js';
import { codeOf, messageOf } from '../../model/failure.js';
import { absenceIn } from '../../system/network.js';
import { isRefusedCertificate } from '../../system/tls.js';
import { excerpt, type ProbeContext, type ProbeOf } from './context.js';
import { RequestChain } from './http-request.js';
import { differenceOf } from './json-subset.js';

export const mostRedirects = 5;
export const mostBodyBytes = 4 * 2 ** 20;
const redirects = [301, 302, 303, 307, 308];

/** With these the server declines to look, so they say nothing of what a fixer could mend. */
const declines = new Map([
  [407, 'a proxy wants credentials'],
  [408, 'it gave up waiting for the request'],
  [429, 'it limits how often it may be asked'],
]);

export async function probeHttp(probe: ProbeOf<'http'>, context: ProbeContext): Promise<Answer> {
  const passing = probe.status ?? ['2xx'];
  const wanted = passing.join(' or ');
  const chain = new RequestChain(probe, context);
  for (let hops = 0; ; hops++) {
    const source = hops === 0 ? probe.url : `${probe.url} (redirected to ${chain.url.href})`;
    const expected = `expected ${wanted} from ${source}`;
    let response: IncomingMessage | undefined;
    try {
      response = await chain.send();
      const status = response.statusCode ?? 0;
      if (passing.includes(status) || passing.includes(`${Math.floor(status / 100)}xx`)) {
        return (await faultInBody(response, probe, source, context)) ?? yes(String(status));
      }
      if (!redirects.includes(status) || response.headers.location === undefined) {
        const doubt = doubtIn(status, chain);
        const got = `${expected}, got ${status}`;
        return doubt ? cannotTell(`${got}: ${doubt}`) : no(got);
      }
      if (hops === mostRedirects) {
        return no(`expected ${wanted} from ${probe.url}, got more than ${mostRedirects} redirects`);
      }
      chain.follow(response);
    } catch (error) {
      context.signal.throwIfAborted();
      const code = codeOf(error) ?? '';
      const protocol = /^HPE_/.test(code) ? 'HTTP' : code === 'EPROTO' && 'TLS';
      if (protocol) return cannotTell(`${source} does not answer in ${protocol} as expected`);
      if (chain.url.protocol === 'https:' && isRefusedCertificate(error)) {
        const remedy = 'Give the probe `ca: FILE` to trust it, or `insecure: true` to accept any.';
        return cannotTell(
          `the certificate of ${source} was refused: ${messageOf(error)}\n${remedy}`,
        );
      }
      return no(`${expected}, but ${absenceIn(error)}`);
    } finally {
      response?.destroy();
    }
  }
}

function doubtIn(status: number, chain: RequestChain): string | undefined {
  // Credentials that are refused may be the very account that the fixer makes.
  if (status !== 401 || chain.hasCredentials) return declines.get(status);
  return 'it wants credentials. Send them in `headers` or the URL, or add 401 to `status`';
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
  for await (const chunk of unpacked(response) as AsyncIterable<Buffer>) {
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

/** Some servers compress whether or not they were asked to. */
function unpacked(response: IncomingMessage): Readable {
  const encoding = response.headers['content-encoding']?.toLowerCase() ?? '';
  if (!/^(gzip|deflate|br)$/.test(encoding)) return response;
  const unpack = encoding === 'br' ? zlib.createBrotliDecompress() : zlib.createUnzip();
  // The reader gets any error.
  return pipeline(response, unpack, () => {});
}

function decoderFor(contentType: string = ''): InstanceType<typeof TextDecoder> {
  try {
    return new TextDecoder(/charset="?([\w-]+)/i.exec(contentType)?.[1]);
  } catch {
    return new TextDecoder();
  }
}
