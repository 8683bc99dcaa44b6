// Taken now: a suite may install fake timers.
const { setTimeout, clearTimeout } = globalThis;
const now = performance.now.bind(performance);

interface Alarm {
  atMs: number;
  ring: () => void;
  timer?: NodeJS.Timeout;
}

/** A running clock that can be paused, with alarms that pause with it. */
export class Stopwatch {
  private bankedMs = 0;
  private since: number | undefined = now();
  private readonly alarms = new Set<Alarm>();

  get elapsedMs(): number {
    return this.bankedMs + (this.since === undefined ? 0 : now() - this.since);
  }

  pause(): void {
    this.bankedMs = this.elapsedMs;
    this.since = undefined;
    for (const { timer } of this.alarms) clearTimeout(timer);
  }

  resume(): void {
    if (this.since !== undefined) return;
    this.since = now();
    for (const alarm of this.alarms) this.arm(alarm);
  }

  /** Back to zero. Alarms ring when it next shows their time. */
  restart(): void {
    this.pause();
    this.bankedMs = 0;
    this.resume();
  }

  /** Rings after that much running time. Returns a function that cancels it. */
  after(ms: number, ring: () => void): () => void {
    const alarm: Alarm = { atMs: this.elapsedMs + ms, ring };
    this.alarms.add(alarm);
    if (this.since !== undefined) this.arm(alarm);
    return () => {
      clearTimeout(alarm.timer);
      this.alarms.delete(alarm);
    };
  }

  private arm(alarm: Alarm): void {
    alarm.timer = setTimeout(alarm.ring, Math.max(0, alarm.atMs - this.elapsedMs));
  }
}
