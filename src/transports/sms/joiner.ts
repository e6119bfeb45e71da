import type { Pdu } from 'smpp';
import type { Log } from '../../diagnostics/log.ts';
import { FailedFolder } from '../../engine/failed-folder.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { DurableValues } from '../../engine/state.ts';
import { Slots } from '../../platform/slots.ts';
import { placeOf } from './segments.ts';

const VERSION = 1;
const MOST_UNFINISHED = 1000;
const KEPT_MS = 3_600_000;

/** A long message's segments so far, by their numbers, as they are stored. */
interface Stored {
  readonly version: number;
  readonly texts: Readonly<Record<number, string>>;
}

interface Joined {
  readonly text: string;
  /** Lets go of the segments. Until then, the centre need only repeat the last of them. */
  forget(): Promise<void>;
}

/** Joins the segments of long messages, in whichever order they come, and across restarts. */
export class Joiner {
  readonly #stored: DurableValues;
  readonly #failed: FailedFolder;
  readonly #log: Log;
  readonly #oneAtATime = new Slots(1);
  /** When this process first saw each unfinished message, oldest first. Time while no listener runs does not count. */
  #seenAt: Map<string, number> | undefined;

  constructor(runtime: Runtime, log: Log) {
    this.#stored = runtime.state.values('sms segments');
    this.#failed = new FailedFolder('sms', runtime);
    this.#log = log;
  }

  /** Undefined while segments are missing. This one is then on disk, so it may be acknowledged. */
  async add(pdu: Pdu): Promise<Joined | undefined> {
    const { message = '' } = pdu.message_payload ?? pdu.short_message ?? {};
    const text = Buffer.isBuffer(message) ? message.toString('latin1') : message;
    const place = placeOf(pdu);
    if (!place) return { text, forget: async () => {} };
    const key = `${pdu.source_addr} to ${pdu.destination_addr} (${place.reference} in ${place.count} parts)`;
    return this.#oneAtATime.run(async () => {
      this.#seenAt ??= new Map((await this.#stored.keys()).map((known) => [known, performance.now()]));
      const seenAt = this.#seenAt;
      await this.#setAsideOld(seenAt, key);
      const texts = { ...(await this.#read(key)), [place.number]: text };
      // Whole numbers as keys come in ascending order.
      const parts = Object.values(texts);
      if (parts.length === place.count) {
        return { text: parts.join(''), forget: () => this.#oneAtATime.run(() => this.#forget(key)) };
      }
      if (!seenAt.has(key)) seenAt.set(key, performance.now());
      await this.#stored.set(key, Buffer.from(JSON.stringify({ version: VERSION, texts } satisfies Stored)));
      return undefined;
    });
  }

  async #read(key: string): Promise<Stored['texts']> {
    const bytes = await this.#stored.get(key);
    if (!bytes) return {};
    const { version, texts } = JSON.parse(bytes.toString()) as Stored;
    if (version === VERSION) return texts;
    throw new Error(`its segments are stored in version ${version}, and this release reads ${VERSION}`);
  }

  async #forget(key: string): Promise<void> {
    await this.#stored.delete(key);
    this.#seenAt?.delete(key);
  }

  /** Phones use their reference numbers again, so old segments must not wait for ever. */
  async #setAsideOld(seenAt: ReadonlyMap<string, number>, arriving: string): Promise<void> {
    for (const [key, since] of seenAt) {
      const hasRoom = seenAt.size < MOST_UNFINISHED || seenAt.has(arriving);
      if (hasRoom && performance.now() - since < KEPT_MS) return;
      const file = await this.#failed.keep(key, (await this.#stored.get(key)) ?? Buffer.alloc(0));
      await this.#forget(key);
      this.#log.error(`The long message from ${key} never came whole; what came is in ${file}`);
    }
  }
}
