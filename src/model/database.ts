export const locationParts = ['url', 'host', 'port', 'user', 'password', 'database'] as const;

export type LocationPart = (typeof locationParts)[number];

/** How a client reaches a template or a copy. */
export type DatabaseLocation = Record<LocationPart, string>;

/** A template that `migrate` builds, and a copy of it for each worker. */
export interface DatabaseSettings {
  /** `${NAME}` in it is not expanded yet. */
  url: string;
  /** Set if assure runs a server for each copy, which stands for `url`. Otherwise copies are made at `url`. */
  private?: PrivateSettings;
  migrate?: string;
  /** The variables that it provides, as far as the config shows. */
  provides: string[];
  /** What each variable gets. Undefined where the config leaves it to the engine. */
  parts?: Record<string, LocationPart>;
  reset: false | 'run' | 'file' | 'test';
}

export interface PrivateSettings {
  /** Another make of server for the same protocol, such as `mariadb`. */
  server?: string;
  /** A semver range. */
  version?: string;
  args: string[];
}
