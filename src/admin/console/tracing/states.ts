import { clipped } from '../../../diagnostics/wording.ts';
import type { Message, Values } from '../../../message/message.ts';
import type { Payload } from '../../../message/payload.ts';
import type { PropertyValue } from '../../../message/values.ts';
import { textOf } from '../../../replay/plain-values.ts';
import { writeXmlBytes } from '../../../xml/writer.ts';
import type { Body, MessageState, Pairs } from '../api.ts';
import { shownBody } from '../shown-body.ts';

const LONGEST_VALUE = 2000;
const MAX_PAIRS = 200;
/** Past this, a payload is not unpacked, nor written out again after each step. */
const MAX_READ_BYTES = 1024 * 1024;

function shortText(value: PropertyValue): string {
  // The copy lets go of the payload that the text may be a slice of.
  return Buffer.from(clipped(textOf(value), LONGEST_VALUE)).toString();
}

function pairsOf(values: Iterable<readonly [string, PropertyValue]>, prefix = ''): Pairs {
  return [...values].slice(0, MAX_PAIRS).map(([name, value]) => [shortText(prefix + name), shortText(value)]);
}

/** The different states that the messages of one trace were in. Looking changes nothing, and reads no stream. */
export class States {
  readonly all: MessageState[] = [];
  readonly bodies: Body[] = [];
  /** Roughly, in characters. */
  size = 0;
  readonly #indexes = new Map<string, number>();
  readonly #seen = new WeakMap<Payload, { index: number; wasPending: boolean; isLarge: boolean }>();

  /** Equal states have one index. */
  indexOf(message: Message): number {
    const scopes: [Values, string][] = [
      [message.properties, ''],
      [message.variables, 'vars:'],
      [message.axis2, 'axis2:'],
      [message.operation, 'operation:'],
    ];
    const state: MessageState = {
      to: shortText(message.to ?? ''),
      headers: pairsOf(message.headers),
      properties: scopes.flatMap(([values, prefix]) => pairsOf(values, prefix)),
      body: this.#bodyOf(message),
    };
    return this.#intern(this.all, state);
  }

  #bodyOf(message: Message): number {
    const { payload } = message;
    const seen = this.#seen.get(payload);
    const isSame = seen && (payload.isEdited ? seen.isLarge : seen.wasPending === payload.isPending);
    if (isSame) return seen.index;
    if (payload.isPending) {
      const index = this.bodies.push({ text: '', note: 'It was streamed through, and no mediator read it.' }) - 1;
      this.#seen.set(payload, { index, wasPending: true, isLarge: false });
      return index;
    }
    const { body, isLarge } = read(message);
    const index = this.#intern(this.bodies, body, seen?.wasPending && !payload.isEdited ? seen.index : undefined);
    this.#seen.set(payload, { index, wasPending: false, isLarge });
    return index;
  }

  /** `slot` is that of a stream which has now been read: the earlier states had this content too. */
  #intern<T>(list: T[], item: T, slot?: number): number {
    const key = JSON.stringify(item);
    const known = this.#indexes.get(key);
    if (known !== undefined && slot === undefined) return known;
    const index = slot ?? list.length;
    list[index] = item;
    this.#indexes.set(key, index);
    this.size += 2 * key.length;
    return index;
  }
}

function read(message: Message): { body: Body; isLarge: boolean } {
  const { payload, readOptions } = message;
  try {
    if (!payload.isEdited) {
      // A copy, since a payload that fails to unpack empties itself.
      const limit = payload.options.encoding ? { maxBytes: MAX_READ_BYTES } : {};
      return { body: shownBody(payload.clone().bytes({ ...readOptions, ...limit }), payload.charset), isLarge: false };
    }
    const root = payload.isWrapped ? message.content : message.envelope;
    const bytes = root ? writeXmlBytes(root) : Buffer.alloc(0);
    if (bytes.length <= MAX_READ_BYTES) return { body: shownBody(bytes), isLarge: false };
    return { body: { ...shownBody(bytes), note: 'Only its start, and later edits are not followed.' }, isLarge: true };
  } catch {
    return { body: { text: '', note: 'It is too large to unpack here, or damaged.' }, isLarge: false };
  }
}
