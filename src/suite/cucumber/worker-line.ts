import type { Child } from '../../system/child.js';
import { describeEnding, type Ending } from '../../system/ending.js';
import type { WorkerMessage, WorkerRequest } from './protocol.js';

type Of<Type extends WorkerMessage['type']> = Extract<WorkerMessage, { type: Type }>;

/** The worker broke or ended before it answered. The message says how, in a sentence. */
export class WorkerGone extends Error {}

interface Question {
  type: WorkerMessage['type'];
  id?: string;
  resolve(message: never): void;
  reject(error: WorkerGone): void;
}

/** Questions to one worker process, each of which gets its answer or learns why it never will. */
export class WorkerLine {
  /** Resolves, once the process has ended, with how. */
  readonly gone: Promise<WorkerGone>;
  onTrigger: (message: Of<'trigger'>) => void = () => {};
  private readonly questions = new Set<Question>();
  private lastWords?: Of<'dying' | 'broken'>;
  private obituary?: WorkerGone;

  constructor(
    readonly child: Child,
    private readonly onEnvelopes: (envelopes: string) => void = () => {},
  ) {
    child.onMessage((message) => this.receive(message as WorkerMessage));
    this.gone = child.ended.then((ending) => {
      this.obituary = new WorkerGone(this.explain(ending));
      for (const question of this.questions) question.reject(this.obituary);
      return this.obituary;
    });
  }

  ask<Type extends WorkerMessage['type']>(
    request: WorkerRequest,
    type: Type,
    id?: string,
  ): Promise<Of<Type>> {
    if (this.obituary) return Promise.reject(this.obituary);
    this.child.send(request);
    return new Promise((resolve, reject) => this.questions.add({ type, id, resolve, reject }));
  }

  /** Runs AfterAll and waits for the process to end. Resolves with what went wrong, if anything. */
  async stop(): Promise<string | undefined> {
    const { error } = await this.ask({ type: 'stop' }, 'stopped');
    const ending = await this.child.ended;
    if (error || (ending.kind === 'exited' && ending.code === 0)) return error;
    // Such as an 'exit' handler that checks coverage, or that every expected call was made.
    return `After AfterAll, the worker ${describeEnding(ending)}`;
  }

  private receive(message: WorkerMessage): void {
    if (message.type === 'trigger') return this.onTrigger(message);
    if (message.type === 'dying' || message.type === 'broken') this.lastWords ??= message;
    if (message.type !== 'done' && 'envelopes' in message && message.envelopes)
      this.onEnvelopes(message.envelopes);
    for (const question of this.questions) {
      if (
        question.type !== message.type ||
        question.id !== ('id' in message ? message.id : undefined)
      )
        continue;
      this.questions.delete(question);
      question.resolve(message as never);
    }
  }

  private explain(ending: Ending): string {
    if (this.lastWords?.type === 'broken') return this.lastWords.error;
    const { cause, step } = this.lastWords ?? {};
    const called = ending.kind === 'exited' && this.lastWords;
    const how =
      called && cause
        ? `crashed: ${cause}`
        : called
          ? `was ended by process.exit(${ending.code})`
          : describeEnding(ending);
    return `${step ? `${step}\n` : ''}The worker ${how}`;
  }
}
