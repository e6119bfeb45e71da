import smpp, { type Pdu } from 'smpp';
import { Fault } from '../../message/fault.ts';

interface Segment {
  readonly data_coding: number;
  readonly esm_class: number;
  readonly short_message: Buffer;
}

/** In bytes as SMPP carries them: one for each GSM character, which the centre packs. */
const GSM = { coding: 0, encoding: smpp.encodings.ASCII, alone: 160, joined: 153 };
const UCS2 = { coding: 8, encoding: smpp.encodings.UCS2, alone: 140, joined: 134 };
const HAS_HEADER = 0x40;
const MOST_SEGMENTS = 255;

/** A long text goes as segments that the phone joins. No character is split between two. */
export function segmentsOf(text: string, reference: number): Segment[] {
  const { coding, encoding, alone, joined } = GSM.encoding.match(text) ? GSM : UCS2;
  const tooLong = (): Fault => new Fault(`The text does not fit in ${MOST_SEGMENTS} SMS segments`);
  if (text.length > MOST_SEGMENTS * joined) throw tooLong();
  const whole = encoding.encode(text);
  if (whole.length <= alone) return [{ data_coding: coding, esm_class: 0, short_message: whole }];
  const pieces: number[][] = [[]];
  for (const character of text) {
    const bytes = encoding.encode(character);
    if (pieces.at(-1)!.length + bytes.length > joined) pieces.push([]);
    pieces.at(-1)!.push(...bytes);
  }
  if (pieces.length > MOST_SEGMENTS) throw tooLong();
  return pieces.map((bytes, index) => ({
    data_coding: coding,
    esm_class: HAS_HEADER,
    short_message: Buffer.from([5, 0, 3, reference, pieces.length, index + 1, ...bytes]),
  }));
}

interface Place {
  readonly reference: number;
  readonly count: number;
  readonly number: number;
}

function placeOf(pdu: Pdu): Place | undefined {
  const header = [pdu.short_message, pdu.message_payload]
    .flatMap((text) => text?.udh ?? [])
    .find(([kind, length]) => (kind === 0 && length === 3) || (kind === 8 && length === 4));
  if (header) return { reference: header.readUIntBE(2, header[1]! - 2), count: header.at(-2)!, number: header.at(-1)! };
  const { sar_msg_ref_num: reference, sar_total_segments: count, sar_segment_seqnum: number } = pdu;
  return reference === undefined || !count || !number ? undefined : { reference, count, number };
}

export interface Joined {
  readonly text: string;
  /** Lets go of the segments. Until then, the centre need only repeat the last of them. */
  forget(): void;
}

const MOST_UNFINISHED = 1000;
const KEPT_MS = 3_600_000;

/** Joins the segments of long messages, in whichever order they come. */
export class Joiner {
  readonly #unfinished = new Map<string, { readonly since: number; readonly texts: Map<number, string> }>();
  readonly #onLoss: (key: string) => void;

  constructor(onLoss: (key: string) => void) {
    this.#onLoss = onLoss;
  }

  /** Undefined while segments are missing. */
  add(pdu: Pdu): Joined | undefined {
    const { message = '' } = pdu.message_payload ?? pdu.short_message ?? {};
    const text = Buffer.isBuffer(message) ? message.toString('latin1') : message;
    const place = placeOf(pdu);
    if (!place || place.number < 1 || place.number > place.count) return { text, forget() {} };
    this.#prune();
    const key = `${pdu.source_addr} to ${pdu.destination_addr} (${place.reference}/${place.count})`;
    const entry = this.#unfinished.get(key) ?? { since: performance.now(), texts: new Map<number, string>() };
    this.#unfinished.set(key, entry);
    if (entry.texts.set(place.number, text).size < place.count) return undefined;
    const texts = [...entry.texts].sort(([a], [b]) => a - b).map(([, part]) => part);
    return { text: texts.join(''), forget: () => void this.#unfinished.delete(key) };
  }

  #prune(): void {
    for (const [key, { since }] of this.#unfinished) {
      if (this.#unfinished.size < MOST_UNFINISHED && performance.now() - since < KEPT_MS) return;
      this.#unfinished.delete(key);
      this.#onLoss(key);
    }
  }
}
