import type { ProbeContext } from '../../../actions/probes/context.js';
import type { Answer } from '../../../model/answer.js';
import type { Variables } from '../../../model/definitions.js';
import type { DatabaseServer, ServerOptions } from '../cloned/server.js';
import type { DataAccess } from '../undo/access.js';

/** One protocol, and the servers that speak it. Nothing here loads a client library. */
export interface DatabaseEngine {
  /** Matches the start of its URLs, such as `postgres`. */
  schemes: RegExp;
  /** The variable that gets a copy's URL unless the config says otherwise. */
  variable?: string;
  /** By the name that `server` gives. The first is the usual one. */
  servers: Record<string, ServerMake>;
  /** Matches the arguments that assure alone may give, since they say where the server is or who gets in. */
  ownArguments: RegExp;
  /** Whether its users can run code or read files through it, so that its port always needs a password. */
  reachesFiles: boolean;
  /** Whether the database at the URL answers a query. */
  probe(url: string, context: ProbeContext): Promise<Answer>;
  /** Reads the URL that a private server is to stand for. */
  parse(url: string): ReplacedDatabase;
  /** The name of the socket that a server with this port has in its folder. */
  socketName(port: number): string;
  /** The variables that its own command-line client reads. */
  clientVariables(server: PrivateServer): Variables;
  /** Variables that would win over those, so that a migration must not get them. */
  overridingVariables?: string[];
  verbs(): Promise<ServerVerbs>;
  /** For copies on a server of the user's. It connects only when it is first used. */
  open?(url: string, options: ServerOptions): Promise<DatabaseServer>;
}

/** What the URL in `replaces` says. */
export interface ReplacedDatabase {
  scheme: string;
  host: string;
  port: number;
  /** The Unix sockets that are the same address. */
  sockets: string[];
  /** Empty, like the next two, if there is none. */
  user: string;
  password: string;
  database: string;
  /** The options after `?`, as written, but for those that give an address or a login. */
  options: string;
}

/** A make of server, and where to look for it. */
export interface ServerMake {
  title: string;
  /** What its program may be called on PATH. */
  programs: string[];
  /** Where else it may be. A `*` stands for any part of one name. */
  places(env: Variables, packageFolders: string[]): string[];
  /** Finds its version in what `--version` prints, and matches no other make's. */
  version: RegExp;
  /** Programs from packages that cannot be run where they lie. `keep` gives a lasting folder for one. */
  unpack?(packageFolders: string[], keep: KeepPrograms): Promise<string[]>;
  /** It will not run as root. */
  refusesRoot?: boolean;
  /** Its package, for each installer that has one. */
  packages: Partial<Record<Installer, string>> & { conda: string };
}

export type Installer = 'debian' | 'ubuntu' | 'fedora' | 'alpine' | 'arch' | 'brew' | 'npm';

export type KeepPrograms = (
  key: string,
  fill: (folder: string) => Promise<void>,
) => Promise<string>;

export interface ServerProgram {
  /** A key of its engine's `servers`. */
  make: string;
  title: string;
  path: string;
  /** With three parts. */
  version: string;
}

/** A server of assure's own, for a template or for one copy. */
export interface PrivateServer {
  program: ServerProgram;
  replaced: ReplacedDatabase;
  /** The config's. */
  args: string[];
  /** Its data, which is all that is copied. */
  data: string;
  /** A folder that no other user can open, for its socket and the like. */
  run: string;
  socket: string;
  log: string;
  port: number;
  /** What its port asks for: the URL's password, or a made-up one if the engine `reachesFiles`. */
  password: string;
  /** It runs to build a template, and so has no user or database yet. */
  isTemplate: boolean;
}

/** What an engine may do in a server's folder, as the user that the server runs as. */
export interface ServerTools {
  /** Throws, with what it printed, unless it exits 0. */
  run(program: string, args: string[]): Promise<void>;
  /** Writes a file that only the server can read, and gives its path. */
  write(name: string, text: string): string;
  warn(text: string): void;
}

/** All that differs between the engines' private servers. */
export interface ServerVerbs {
  /** Makes the data of an empty server. */
  initialise(server: PrivateServer, tools: ServerTools): Promise<void>;
  /** The server's whole command line. */
  argumentsOf(server: PrivateServer, tools: ServerTools): string[];
  /** Throws unless it answers, on its own socket. */
  ping(server: PrivateServer, signal: AbortSignal): Promise<void>;
  /** What is left to do after a start, before clients can use it. */
  prepare?(server: PrivateServer, signal: AbortSignal): Promise<void>;
  /** Gives a function that tells whether anyone but assure has connected since. */
  watch(server: PrivateServer, signal: AbortSignal): Promise<() => Promise<boolean>>;
  /** For putting a copy's data back in place. */
  dataOf(server: () => PrivateServer, signal: AbortSignal): DataAccess;
  /** Has it write all its data to its files. It is then sent `signals.finish`. */
  flush?(server: PrivateServer, signal: AbortSignal): Promise<void>;
  /** `finish` ends it in order, and `discard` at once. */
  signals: Record<'finish' | 'discard', NodeJS.Signals>;
  /** Files and folders of its data that a template can do without. */
  disposable?: RegExp;
  /** What to do about a failed migration, from what the server logged. */
  advise?(log: string, program: ServerProgram): string | undefined;
}
