import { SOH } from './tags.ts';

const START = '8=FIX';
// biome-ignore lint/suspicious/noControlCharactersInRegex: the field separator
const HEAD = /8=FIX[^\x01]{1,8}\x019=(\d{1,15})\x01/y;
const LONGEST_HEAD = 32;
const TRAILER = `${SOH}10=`;
const TRAILER_LENGTH = '10=000'.length + 1;

interface FrameReceiver {
  /** One message as a byte string, of the length that it declares. */
  frame(text: string): void;
  garbled(reason: string): void;
  /** The stream cannot be followed any further. */
  oversized(length: number): void;
}

/** Cuts a byte stream into messages in linear time, holding at most one of them. */
export class Framer {
  maxLength: number;
  readonly #receiver: FrameReceiver;
  #unread = '';
  /** How long the unread text must grow before another look is worth it. */
  #needed = 0;
  /** After a wrong BodyLength, the message is taken to run to the next CheckSum. */
  #isSkipping = false;
  #isStopped = false;

  constructor(receiver: FrameReceiver, maxLength: number) {
    this.#receiver = receiver;
    this.maxLength = maxLength;
  }

  push(bytes: Buffer): void {
    if (this.#isStopped) return;
    this.#unread += bytes.toString('latin1');
    if (this.#unread.length < this.#needed) return;
    this.#needed = 0;
    const text = this.#unread;
    let at = 0;
    while (at < text.length && this.#needed === 0 && !this.#isStopped) {
      at = this.#isSkipping ? this.#skip(text, at) : this.#read(text, at);
    }
    this.#unread = this.#isStopped ? '' : text.slice(at);
  }

  stop(): void {
    this.#isStopped = true;
  }

  #read(text: string, at: number): number {
    HEAD.lastIndex = at;
    const head = HEAD.exec(text);
    if (!head) return this.#seekStart(text, at);
    const bodyEnd = HEAD.lastIndex + Number(head[1]);
    const end = bodyEnd + TRAILER_LENGTH;
    if (end - at > this.maxLength) {
      this.stop();
      this.#receiver.oversized(end - at);
      return at;
    }
    if (end > text.length) return this.#waitAt(at, end - at);
    if (text.startsWith(TRAILER, bodyEnd - 1) && text[end - 1] === SOH) {
      this.#receiver.frame(text.slice(at, end));
      return end;
    }
    this.#isSkipping = true;
    this.#receiver.garbled(`no CheckSum of three digits follows the ${head[1]} bytes that BodyLength announces`);
    return bodyEnd - 1;
  }

  #seekStart(text: string, at: number): number {
    const left = text.length - at;
    if (left < LONGEST_HEAD && START.startsWith(text.slice(at, at + START.length))) return this.#waitAt(at, left + 1);
    let next = text.indexOf(START, at + 1);
    if (next < 0) {
      next = Math.max(at + 1, text.length - START.length + 1);
      while (!START.startsWith(text.slice(next))) next++;
    }
    if (text.slice(at, next).trim() !== '') this.#receiver.garbled('bytes that do not start with tags 8 and 9');
    return next;
  }

  #skip(text: string, at: number): number {
    const trailer = text.indexOf(TRAILER, at);
    const keepFrom = trailer < 0 ? Math.max(at, text.length - TRAILER.length) : trailer;
    const value = text.slice(keepFrom + TRAILER.length, keepFrom + TRAILER.length + 4);
    const valueEnd = value.indexOf(SOH) + 1;
    if (trailer < 0 || (valueEnd === 0 && value.length < 4)) return this.#waitAt(keepFrom, text.length - keepFrom + 1);
    this.#isSkipping = false;
    return trailer + TRAILER.length + valueEnd;
  }

  #waitAt(at: number, needed: number): number {
    this.#needed = needed;
    return at;
  }
}
