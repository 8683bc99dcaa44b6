export interface SteeredConfig<Name extends string = string> {
  runner: Name;
  /** The project's own command, which starts the runner once. By default, the runner itself. */
  command?: string;
  /** Further arguments for the runner. */
  args?: string[];
}
