/** QuickFIX's allowances for transmission time, as multiples of the heartbeat interval. */
const TEST_AFTER = 1.2;
const GIVE_UP_AFTER = 2.4;

/** Knows when a quiet connection needs a Heartbeat or a TestRequest, and when it is dead. */
export class Pulse {
  /** Milliseconds. Zero turns heartbeats off. */
  interval: number;
  #sentAt = Date.now();
  #receivedAt = Date.now();
  #isTesting = false;

  constructor(interval: number) {
    this.interval = interval;
  }

  noteSent(): void {
    this.#sentAt = Date.now();
  }

  noteReceived(now: number): void {
    this.#receivedAt = now;
    this.#isTesting = false;
  }

  due(now: number): 'heartbeat' | 'test-request' | 'disconnect' | undefined {
    const silence = now - this.#receivedAt;
    if (this.interval === 0) return undefined;
    if (this.#isTesting) return silence >= GIVE_UP_AFTER * this.interval ? 'disconnect' : undefined;
    this.#isTesting = silence >= TEST_AFTER * this.interval;
    if (this.#isTesting) return 'test-request';
    return now - this.#sentAt >= this.interval ? 'heartbeat' : undefined;
  }
}
