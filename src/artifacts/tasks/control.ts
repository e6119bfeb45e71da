import { createHash, randomUUID } from 'node:crypto';
import type { Scope } from '../../engine/scope.ts';
import type { Cache } from '../../engine/state.ts';

const FOREVER = Number.POSITIVE_INFINITY;
const VERSION = 1;

/** What every worker and node knows of one task or processor. A note lasts until the definition changes. */
export class Control {
  /** The same on every node. */
  readonly name: string;
  readonly #scope: Scope;
  readonly #notes: Cache;
  readonly #fingerprint: string;
  readonly #startsOn: boolean;

  constructor(definition: object, startsOn: boolean, scope: Scope) {
    const { kind, name } = scope.compilation;
    this.name = `${kind?.noun} "${name}"`;
    this.#scope = scope;
    this.#notes = scope.runtime.state.cache('schedules');
    this.#fingerprint = createHash('sha256')
      .update(JSON.stringify([definition, startsOn]))
      .digest('base64url');
    this.#startsOn = startsOn;
  }

  /** Has `work` run on one node at a time, for as long as the artifact is deployed. */
  run(work: (signal: AbortSignal) => Promise<void>): void {
    const { state } = this.#scope.runtime;
    // `work` belongs to this compilation, so no later one may inherit it.
    this.#scope.runs(randomUUID(), async () => {
      const contest = state.runExclusively(this.name, async (signal) => {
        if ((await this.read('switch')) === undefined) await this.#forgetOtherSwitch();
        await work(signal);
      });
      return () => contest.stop();
    });
  }

  async isOn(): Promise<boolean> {
    return (await this.read<boolean>('switch')) ?? this.#startsOn;
  }

  switchOn(isOn: boolean): Promise<void> {
    return this.write('switch', isOn);
  }

  async read<T>(topic: string): Promise<T | undefined> {
    const note = await this.#note(topic);
    return note?.version === VERSION && note.fingerprint === this.#fingerprint ? (note.value as T) : undefined;
  }

  async write(topic: string, value: unknown, lifetime: number = FOREVER): Promise<void> {
    const note = { version: VERSION, fingerprint: this.#fingerprint, value };
    await this.#notes.set(`${topic} ${this.name}`, Buffer.from(JSON.stringify(note)), lifetime);
  }

  async delete(topic: string): Promise<void> {
    await this.#notes.delete(`${topic} ${this.name}`);
  }

  /** Or it would apply again when an edit is undone. */
  async #forgetOtherSwitch(): Promise<void> {
    const note = await this.#note('switch');
    if (note && note.fingerprint !== this.#fingerprint) await this.delete('switch');
  }

  async #note(topic: string): Promise<{ version: number; fingerprint: string; value: unknown } | undefined> {
    const bytes = await this.#notes.get(`${topic} ${this.name}`);
    return bytes && JSON.parse(bytes.toString());
  }
}
