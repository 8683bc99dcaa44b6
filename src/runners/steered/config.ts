export interface SteeredConfig<Name extends string = string> {
  runner: Name;
  /** Further arguments for the runner. */
  args?: string[];
}
