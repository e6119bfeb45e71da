import { crc32 } from 'node:zlib';
import type { Call, Capture, ClientSide, Content, Request, Response, Wire } from '../capture.ts';

// A record is: the segment's marker, the size and the CRC-32 of the rest; then the count of numbers, the size of the
// text, the numbers, the text (UTF-8) and the bodies. All numbers are unsigned, 32 bits, little-endian.
// Strings are joined into one text because one write costs far less than twenty.

export const RECORD_HEAD = 12;
const COUNTS = 8;
const FORMS = ['whole', 'streamed', 'chunked', 'missing'] as const;
const HAS_CLIENT = 1;
const HAS_WIRE = 2;
const WORD = 2 ** 32;
const MASKED_AT = 3;
const LINE_FEED = 10;

/** Where a message's header lines were put in the text, and their length among the numbers. */
interface HeaderLines {
  readonly start: number;
  readonly end: number;
  readonly lengthAt: number;
}

/** A capture taken apart, ready to be written. */
export class RecordEncoder {
  readonly #numbers: number[];
  readonly #bodies: Buffer[] = [];
  readonly #headers: HeaderLines[] = [];
  #text = '';
  #bodyBytes = 0;
  #hasChunks = false;

  constructor(capture: Capture) {
    const { time, duration, isMasked, client, calls, details } = capture;
    const wire = details?.wire;
    const shape = client ? HAS_CLIENT : wire ? HAS_WIRE : 0;
    // As signed, the low word is a small integer, and so is the whole array.
    this.#numbers = [Math.floor(time / WORD), time | 0, duration | 0, Number(isMasked), shape, calls.length];
    this.#string(capture.id);
    this.#string(capture.service);
    this.#string(capture.version);
    this.#string(details && !wire ? JSON.stringify(details) : '');
    if (wire) this.#wire(wire);
    if (client) {
      this.#string(client.source);
      this.#string(client.protocol);
      this.#string(client.address);
      this.#exchange(client);
    }
    for (const call of calls) {
      this.#numbers.push(call.start, call.duration, call.timeout, call.order);
      this.#string(call.stretch);
      this.#string(call.failure ? JSON.stringify(call.failure) : '');
      this.#exchange(call);
    }
  }

  /** All of its strings, joined. */
  get text(): string {
    return this.#text;
  }

  /** Each once. Undefined when the framing of chunks may cut through what they say. */
  get plainBodies(): readonly Buffer[] | undefined {
    return this.#hasChunks ? undefined : this.#bodies;
  }

  markMasked(): void {
    this.#numbers[MASKED_AT] = 1;
  }

  /** Changes the values of the headers whose `Name: ` the global `pattern` matches, in one search of the whole text. */
  changeHeaders(pattern: RegExp, change: (name: string, value: string) => string): void {
    const text = this.#text;
    let changed = '';
    let copied = 0;
    let next = 0;
    pattern.lastIndex = 0;
    for (let found = pattern.exec(text); found; found = pattern.exec(text)) {
      const { index } = found;
      while (this.#headers[next] && this.#headers[next]!.end <= index) next++;
      const lines = this.#headers[next];
      if (!lines) break;
      if (index !== lines.start && (index < lines.start || text.charCodeAt(index - 1) !== LINE_FEED)) {
        // It may overlap a true one, as "Proxy-" at the end of a URL would.
        pattern.lastIndex = index + 1;
        continue;
      }
      const from = pattern.lastIndex;
      const to = text.indexOf('\r', from);
      const value = change(found[0].slice(0, -2), text.slice(from, to));
      changed += text.slice(copied, from) + value;
      this.#numbers[lines.lengthAt]! += value.length - (to - from);
      copied = pattern.lastIndex = to;
    }
    if (copied > 0) this.#text = changed + text.slice(copied);
  }

  /** The most that `write` can need. */
  get maxSize(): number {
    return RECORD_HEAD + COUNTS + 4 * this.#numbers.length + 3 * this.#text.length + this.#bodyBytes;
  }

  /** Returns the offset of the record's end. */
  write(target: Buffer, start: number, marker: number): number {
    let at = start + RECORD_HEAD + COUNTS;
    for (const number of this.#numbers) {
      putNumber(target, at, number);
      at += 4;
    }
    const textBytes = target.write(this.#text, at);
    at += textBytes;
    for (const body of this.#bodies) {
      target.set(body, at);
      at += body.length;
    }
    putNumber(target, start + RECORD_HEAD, this.#numbers.length);
    putNumber(target, start + RECORD_HEAD + 4, textBytes);
    putNumber(target, start, marker);
    putNumber(target, start + 4, at - start - RECORD_HEAD);
    putNumber(target, start + 8, crc32(target.subarray(start + RECORD_HEAD, at)));
    return at;
  }

  #string(text: string): void {
    this.#numbers.push(text.length);
    this.#text += text;
  }

  #wire({ line, writes, metadata }: Wire): void {
    this.#string(line);
    this.#numbers.push(writes.length);
    for (const size of writes) this.#numbers.push(size);
    this.#numbers.push(metadata.length);
    for (const text of metadata) this.#string(text);
  }

  #exchange({ request, response }: ClientSide | Call): void {
    this.#string(request.method);
    this.#string(request.url);
    this.#content(request);
    this.#numbers.push(response ? response.status + 1 : 0);
    if (!response) return;
    this.#string(response.reason);
    this.#content(response);
  }

  /** A body that passed through unchanged is one Buffer on both sides, and is stored once. */
  #content({ headers, body, form }: Content): void {
    const start = this.#text.length;
    this.#headers.push({ start, end: start + headers.length, lengthAt: this.#numbers.length });
    this.#string(headers);
    this.#hasChunks ||= form === 'chunked';
    const known = body ? this.#bodies.lastIndexOf(body) : -1;
    if (body && known < 0) {
      this.#bodies.push(body);
      this.#bodyBytes += body.length;
    }
    this.#numbers.push(FORMS.indexOf(form), body ? known + 1 || this.#bodies.length : 0, body?.length ?? 0);
  }
}

/** `writeUInt32LE` spends more on checking its arguments than on this. */
function putNumber(target: Buffer, at: number, number: number): void {
  target[at] = number;
  target[at + 1] = number >>> 8;
  target[at + 2] = number >>> 16;
  target[at + 3] = number >>> 24;
}

class RecordDecoder {
  readonly #bytes: Buffer;
  readonly #text: string;
  readonly #bodies: (Buffer | undefined)[] = [undefined];
  #numberAt = COUNTS;
  #textAt = 0;
  #bodyAt: number;

  constructor(bytes: Buffer) {
    const textStart = COUNTS + 4 * bytes.readUInt32LE(0);
    this.#bytes = bytes;
    this.#bodyAt = textStart + bytes.readUInt32LE(4);
    this.#text = bytes.toString('utf8', textStart, this.#bodyAt);
  }

  capture(): Capture {
    const time = this.#number() * WORD + this.#number();
    const duration = this.#number();
    const isMasked = this.#number() === 1;
    const shape = this.#number();
    const callCount = this.#number();
    const id = this.#string();
    const service = this.#string();
    const version = this.#string();
    const json = this.#json<Capture['details']>();
    const details = shape === HAS_WIRE ? { wire: this.#wire() } : json;
    const client =
      shape === HAS_CLIENT
        ? {
            source: this.#string(),
            protocol: this.#string(),
            address: this.#string(),
            request: this.#request(),
            response: this.#response(),
          }
        : undefined;
    const calls: Call[] = [];
    while (calls.length < callCount) calls.push(this.#call());
    return { id, time, duration, service, version, isMasked, client, calls, details };
  }

  #wire(): Wire {
    return {
      line: this.#string(),
      writes: Array.from({ length: this.#number() }, () => this.#number()),
      metadata: Array.from({ length: this.#number() }, () => this.#string()),
    };
  }

  #call(): Call {
    return {
      start: this.#number(),
      duration: this.#number(),
      timeout: this.#number(),
      order: this.#number(),
      stretch: this.#string(),
      failure: this.#json<Call['failure']>(),
      request: this.#request(),
      response: this.#response(),
    };
  }

  #request(): Request {
    return {
      method: this.#string(),
      url: this.#string(),
      headers: this.#string(),
      form: this.#form(),
      body: this.#body(),
    };
  }

  #response(): Response | undefined {
    const status = this.#number() - 1;
    if (status < 0) return undefined;
    return { status, reason: this.#string(), headers: this.#string(), form: this.#form(), body: this.#body() };
  }

  #form(): Content['form'] {
    return FORMS[this.#number()]!;
  }

  #body(): Buffer | undefined {
    const index = this.#number();
    const length = this.#number();
    if (index === this.#bodies.length) {
      this.#bodies.push(this.#bytes.subarray(this.#bodyAt, this.#bodyAt + length));
      this.#bodyAt += length;
    }
    return this.#bodies[index];
  }

  #number(): number {
    this.#numberAt += 4;
    return this.#bytes.readUInt32LE(this.#numberAt - 4);
  }

  #string(): string {
    const start = this.#textAt;
    this.#textAt += this.#number();
    return this.#text.slice(start, this.#textAt);
  }

  #json<T>(): T | undefined {
    const text = this.#string();
    return text ? JSON.parse(text) : undefined;
  }
}

/** From the bytes that follow a record's head. The capture's bodies are views of them. */
export function decodeRecord(bytes: Buffer): Capture {
  return new RecordDecoder(bytes).capture();
}
