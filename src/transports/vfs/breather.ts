import { setImmediate as nextTurn } from 'node:timers/promises';

const SLICE_MS = 4;

/** Work on a local disk may never really wait, so a long run of it must let the event loop serve others. */
export class Breather {
  #until = performance.now() + SLICE_MS;

  get isDue(): boolean {
    return performance.now() > this.#until;
  }

  async rest(): Promise<void> {
    await nextTurn();
    this.#until = performance.now() + SLICE_MS;
  }
}
