import type { Project } from '../../project/load.js';
import type { Origin } from '../origin/origin.js';
import type { Session } from '../session.js';
import type { TestRequest } from './request.js';

/** What every phase of `assure test` is given once the project is read. */
export interface TestRun {
  session: Session;
  request: TestRequest;
  project: Project;
  origin?: Origin;
}
