// What CI services say about the job that a run is in.
import type { Variables } from '../../model/definitions.js';
import type { CiPlace } from '../../model/origin.js';

/** The same on every machine of a job, and when that job is run again. */
export function runIdOfCi(env: Variables): string | undefined {
  const services = [
    // GITHUB_ACTION is the step's id, or else numbers it: __run, __run_2.
    ['github', env.GITHUB_RUN_ID, env.GITHUB_JOB, env.GITHUB_ACTION],
    // GitLab adds " 2/4" or ": [a, b]" to the name of each parallel job.
    ['gitlab', env.CI_PIPELINE_ID, env.CI_JOB_NAME?.replace(/(?::? \d+\/\d+|: \[.*\])$/, '')],
    // A rerun there is a new workflow, with the old one's workspace.
    ['circleci', env.CIRCLE_WORKFLOW_WORKSPACE_ID || env.CIRCLE_WORKFLOW_ID, env.CIRCLE_JOB],
    ['buildkite', env.BUILDKITE_BUILD_ID, env.BUILDKITE_STEP_ID],
  ];
  return services
    .find(([, run]) => run)
    ?.filter(Boolean)
    .join('-');
}

export function ciPlaceOf(env: Variables): CiPlace {
  if (!env.GITHUB_RUN_ID)
    return { job: env.CI_JOB_NAME ?? env.CIRCLE_JOB ?? env.BUILDKITE_STEP_ID };
  // There the legs of a matrix have one name, but each has a runner of its own.
  const attempt = env.GITHUB_RUN_ATTEMPT && `${env.GITHUB_RUN_ID}-${env.GITHUB_RUN_ATTEMPT}`;
  return { job: env.GITHUB_JOB, attempt, runner: env.RUNNER_NAME };
}
