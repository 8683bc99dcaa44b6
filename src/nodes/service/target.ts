// Which server a check asks. That is how a service is told from another of the same name.
import type { Assurance, Variables } from '../../model/definitions.js';
import { expand, mapStrings, variablesReadIn } from '../../model/expand.js';
import { digest } from '../../system/files/digest.js';
import { lookUp } from '../../system/process/find-program.js';
import type { Workspace } from '../../system/workspace.js';
import { sourceOfAction } from '../../actions/source.js';

export interface Target {
  /** The `host:port`s that the check mentions. This machine is `localhost`, however it was written. */
  addresses: string[];
  /** A digest of the check, for when it mentions none. */
  check: string;
}

const url =
  /\b(https?|wss?|postgres(?:ql)?|rediss?|mysql|mongodb|amqps?):\/\/(?:[^\s/]*@)?(\[[^\]]+\]|[\w.-]+)(?::(\d+))?(?![\w.:$-])/g;
const hostAndPort =
  /(?<![\w.@/-])(\[[\da-f:]+\]|localhost|\d+(?:\.\d+){3}|[a-z][\w-]*(?:\.[\w-]+)+):(\d{2,5})\b/gi;
const thisMachine = /^(.*\.)?localhost$|^127\.|^0\.0\.0\.0$|^\[::1?\]$/i;

export function targetOf(
  { check }: Assurance,
  { root, masker }: Workspace,
  env: Variables,
): Target {
  const valueOf = (name: string): string => lookUp(env, name) ?? '';
  const source = sourceOfAction(check, root);
  const text =
    check.kind === 'probe'
      ? JSON.stringify(mapStrings(check.probe, (written) => expand(written, valueOf)))
      : [
          expand(source.replace(/\$(\w+)/g, '${$1}'), valueOf),
          ...variablesReadIn(source)
            .filter((name) => !/^(PATH|PWD|HOME)$/.test(name))
            .map(valueOf),
        ].join('\n');
  const found = [
    ...[...text.matchAll(url)].map(([, scheme, host, port]) => ({ host, port: port ?? scheme })),
    ...[...text.matchAll(hostAndPort)].map(([, host, port]) => ({ host, port })),
  ];
  const addresses = found.map(
    ({ host = '', port }) => `${thisMachine.test(host) ? 'localhost' : host}:${port}`,
  );
  return { addresses: [...new Set(addresses)], check: digest(masker.mask(text)) };
}

export function sharesAddress(a: Target, b: Target): boolean {
  return a.addresses.some((address) => b.addresses.includes(address));
}

/** Only if both name addresses can it be known that they ask different servers. */
export function areApart(a: Target, b: Target): boolean {
  return a.addresses.length > 0 && b.addresses.length > 0 && !sharesAddress(a, b);
}

export function isRemote({ addresses }: Target): boolean {
  return addresses.length > 0 && !addresses.some((address) => address.startsWith('localhost:'));
}

export function localPortsOf({ addresses }: Target): number[] {
  return addresses.flatMap((address) => Number(/^localhost:(\d+)$/.exec(address)?.[1]) || []);
}
