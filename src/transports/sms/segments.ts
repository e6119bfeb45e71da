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

/** Undefined for a message that stands alone, as one does whose numbers make no sense. */
export function placeOf(pdu: Pdu): Place | undefined {
  const place = statedPlace(pdu);
  return place && place.number >= 1 && place.number <= place.count ? place : undefined;
}

function statedPlace(pdu: Pdu): Place | undefined {
  // The elements 0 and 8 of the user data header: a kind, a length, a reference of one or two bytes, a count, a number.
  const header = [pdu.short_message, pdu.message_payload]
    .flatMap((text) => text?.udh ?? [])
    .find((element) => element.length === { 0: 5, 8: 6 }[element[0]!]);
  if (header)
    return { reference: header.readUIntBE(2, header.length - 4), count: header.at(-2)!, number: header.at(-1)! };
  const { sar_msg_ref_num: reference, sar_total_segments: count, sar_segment_seqnum: number } = pdu;
  return reference === undefined || !count || !number ? undefined : { reference, count, number };
}
