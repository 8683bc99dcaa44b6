// A survey is a record of the addresses that the Node processes of a run listen on and connect to.
import type { Variables } from '../../model/definitions.js';

/** Holds `SurveyOrders` as JSON. */
export const surveyVariable = 'ASSURE_SURVEY';

export interface SurveyOrders {
  /** Each process appends a line of JSON to it for each `Sighting`. */
  file: string;
  /** Connections to these addresses go to a port of loopback instead. Port 0 refuses them. */
  diverted: Record<string, number>;
  /** If set, other machines are refused too, but for these addresses and the ports of the web. */
  remotes?: string[];
  /** The databases whose `migrate` is a guess. It could be meant for any server, so it may reach only private ones. */
  guessed?: string[];
}

export interface Sighting {
  kind: 'listens' | 'reached' | 'missed' | 'lacks';
  address: string;
  /** For `reached`: the scheme of its URLs, as far as what was said first shows. */
  protocol?: string;
  /** For `reached`: what the server said of itself, such as `mariadb 10.11`. */
  server?: string;
  /** For `lacks`: the database that the server does not have. If unset, it lacks a table. */
  database?: string;
}

export function surveyOrdersIn(env: Partial<Variables>): SurveyOrders | undefined {
  const text = env[surveyVariable];
  return text?.startsWith('{') ? (JSON.parse(text) as SurveyOrders) : undefined;
}

/** From the first bytes that a client sends, as Latin-1. */
export function protocolOfClient(text: string): string | undefined {
  if (/^[A-Z]+ \S+ HTTP\//.test(text)) return 'http';
  if (/^\*\d+\r\n\$/.test(text)) return 'redis';
  // A start-up message, and a request for encryption.
  if (['\0\x03\0', '\x04\xd2\x16'].includes(text.slice(4, 7))) return 'postgres';
  // The codes of OP_QUERY and OP_MSG.
  if (['\xd4\x07\0\0', '\xdd\x07\0\0'].includes(text.slice(12, 16))) return 'mongodb';
  return undefined;
}
