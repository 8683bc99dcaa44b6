/** What recent runs on this machine show, the present one included. */
export interface Trends {
  /** Assurances that needed their fixer in most recent runs. */
  oftenFixed: { name: string; fixed: number; runs: number }[];
  /** Tests that passed only on a retry in more than one recent run. */
  oftenFlaky: { suite: string; id: string; name: string; flaky: number; runs: number }[];
}
