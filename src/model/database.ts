/** A template that `migrate` builds on the server at `url`, and a copy of it for each worker. */
export interface DatabaseSettings {
  url: string;
  migrate?: string;
  /** The variable that gets a copy's URL. */
  provides: string;
  reset: boolean;
}
