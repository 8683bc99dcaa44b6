import { messageOf } from '../../model/failure.js';
import type { TestResult } from '../../model/results.js';
import { memberIdsOf } from '../../suite/claims.js';
import type { Supervisor } from '../../suite/supervise.js';
import { requirementsOf } from '../../suite/tags.js';
import { ourTagsIn, type CaseReport, type TestClaim, type Grant } from './protocol.js';

interface ClaimOutcome {
  waitedMs: number;
  members?: Record<string, string>;
  refusal?: Pick<TestResult, 'status' | 'message'>;
}

/** Answers the claims of a runner's tests, and corrects each result for its wait or its refusal. */
export class TestClaims {
  /** How many are waiting now. */
  waiting = 0;
  private readonly records = new Map<string, ClaimOutcome>();

  constructor(
    private readonly supervisor: Supervisor,
    /** Ends the sentence that says why a test ran without what its tags ask for. */
    private readonly whyUnclaimed: string,
  ) {}

  async answer({ key, name, tags }: TestClaim, gone: AbortSignal): Promise<Grant> {
    const record = this.records.get(key) ?? { waitedMs: 0 };
    this.records.set(key, record);
    const started = performance.now();
    this.waiting++;
    try {
      const wants = { id: `"${name}"`, name, ...requirementsOf(tags, { file: '' }) };
      const claimed = await this.supervisor.claim(wants, gone);
      if ('personas' in claimed) {
        // An earlier attempt may have been refused.
        Object.assign(record, { members: memberIdsOf(claimed.personas), refusal: undefined });
        return claimed;
      }
      record.refusal = claimed;
    } catch (error) {
      record.refusal = { status: 'failed', message: messageOf(error) };
    } finally {
      this.waiting--;
      record.waitedMs += performance.now() - started;
    }
    return { refusal: `assure cannot run this test: ${record.refusal.message}` };
  }

  /** `waitedMs` is the part of its duration that went into waiting. */
  corrections(report: CaseReport, key: string): Partial<TestResult> & { waitedMs: number } {
    const record = this.records.get(key);
    if (record) {
      const { waitedMs, members, refusal } = record;
      record.waitedMs = 0;
      return { waitedMs, members, ...(refusal && { ...refusal, attempts: 0 }) };
    }
    const ran = report.status === 'passed' || report.status === 'flaky';
    const tags = ran ? ourTagsIn([...report.titles, ...(report.tags ?? [])].join(' ')) : [];
    // `@needs:` takes no claim: the gate saw to it before any test began.
    const tag = tags.find((one) => !one.startsWith('@needs:'));
    if (!tag) return { waitedMs: 0 };
    return {
      waitedMs: 0,
      status: 'failed',
      message: `It ran without its ${tag}: ${this.whyUnclaimed}`,
    };
  }
}
