import * as v from 'valibot';
import type { ProbeConfig } from '../config-types.js';
import { engineNames } from '../../nodes/database/engines/index.js';
import { databaseUrl, expandable } from './expandable.js';
import { isMap } from '../../model/data.js';
import {
  described,
  dictionary,
  either,
  filledList,
  flag,
  isFunction,
  numberOrText,
} from '../../schema/shapes.js';
import {
  command,
  object,
  oneOrMany,
  optional,
  path,
  text,
  variableName,
  whole,
} from '../../schema/shapes.js';
import type { Shape } from '../../schema/shapes.js';

const databaseProbes = engineNames.map((name): [string, v.ObjectEntries] => [
  name,
  { [name]: described(databaseUrl([name]), 'The URL of a database that must answer a query.') },
]);

const contains = text('the text to look for', /[^]/);

const status = numberOrText(
  whole('a status', 100, 599),
  text('a status such as 404, or a class such as "4xx"', /^[1-5](?:xx|XX)$/),
);

const methods = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'];

const method = text(
  `one of ${methods.join(', ')}`,
  new RegExp(`^(?:${methods.join('|')}|${methods.join('|').toLowerCase()})$`),
);

const entries = {
  tool: {
    tool: described(path, 'A program that must be on PATH, perhaps with a subcommand.'),
    version: optional(
      expandable('a semver range in quotes, such as ">=20"', /\s*[\d<>=~^*vxX].*/),
      'The semver range that its version must be in.',
    ),
  },
  env: {
    env: described(
      filledList(variableName, 'a list of variable names'),
      'Variables that must be set and not empty.',
    ),
  },
  file: {
    file: described(path, 'A file or folder that must exist.'),
    contains: optional(contains, 'Text that the file must hold.'),
  },
  tcp: {
    tcp: described(
      expandable('"host:port"', /(?:\[[^\]]+\]|[^\s:/]+):\d+/),
      'A host:port that must accept connections.',
    ),
  },
  portFree: {
    portFree: described(
      numberOrText(whole('a port', 1, 65_535), expandable('a port', /\d+/)),
      'A port on which nothing may listen.',
    ),
  },
  http: {
    http: described(
      expandable('a URL that starts with http:// or https://', /https?:\/\/\S.*/),
      'A URL that must answer.',
    ),
    method: optional(method, 'The method of the request: GET.'),
    status: optional(oneOrMany(status), 'The statuses, or classes of them, that pass: 2xx.'),
    ca: optional(path, 'A PEM file with a further certificate or authority to trust.'),
    insecure: optional(flag, 'Accepts any certificate.'),
    contains: optional(contains, 'Text that the body must hold.'),
    json: optional(v.unknown(), 'Data that the body must match; it may have further keys.'),
    headers: optional(
      dictionary(text('a header name', /^[\w!#$%&'*+.^`|~-]+$/), v.string('must be text')),
      'Headers to send.',
    ),
  },
  ...Object.fromEntries(databaseProbes),
  log: {
    log: described(
      text('a regular expression', /[^]/),
      "What this assurance's service must have printed.",
    ),
  },
  disk: {
    disk: described(path, 'A path on the disk that must have room.'),
    free: described(
      expandable('a size such as "500MB" or "2GiB"', /\d+(?:\.\d+)? ?(?:[kKMGT]i?)?B/),
      'How much room there must be.',
    ),
  },
};

const probes = new Map(
  Object.entries(entries).map(([kind, keys]) => [kind, object(keys) as Shape<ProbeConfig>]),
);

/** Reports a mistyped key if there is one, and otherwise that the probe's own key is missing. */
const noProbe = v.pipe(
  object(
    Object.fromEntries(
      Object.values(entries)
        .flatMap((keys) => Object.keys(keys))
        .map((key) => [key, v.optional(v.unknown())]),
    ),
  ),
  v.check(() => false, `needs one of the keys ${[...probes.keys()].join(', ')}.`),
);

const neither = v.never('must be a command in quotes, or a probe');

export const check: Shape<string | ProbeConfig> = either([command, ...probes.values()], (input) => {
  if (typeof input === 'string') return command;
  if (!isMap(input) || isFunction(input)) return neither;
  return probes.get(Object.keys(input).find((key) => probes.has(key)) ?? '') ?? noProbe;
});
