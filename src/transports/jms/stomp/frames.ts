// STOMP 1.2 frames. @stomp/stompjs reads a byte at a time into an unbounded array, and turns the header `C:\\new`
// into two lines, so it serves as the reference in tests only.

export interface Frame {
  readonly command: string;
  /** Of a repeated header, the first. */
  readonly headers: Map<string, string>;
  /** Undefined when it was over the limit, and was skipped. */
  readonly body: Buffer | undefined;
}

const MAX_HEAD_BYTES = 1024 * 1024;
const [NUL, LF, CR] = [0, 10, 13];
const EMPTY = Buffer.alloc(0);
const ESCAPES: Readonly<Record<string, string>> = { '\\': '\\\\', '\r': '\\r', '\n': '\\n', ':': '\\c' };
const UNESCAPES: Readonly<Record<string, string>> = { '\\\\': '\\', '\\r': '\r', '\\n': '\n', '\\c': ':' };

/** Without a `content-length` header, the body must hold no NUL. */
export function writeFrame(
  command: string,
  headers: Iterable<[string, string | undefined]>,
  body: Buffer = EMPTY,
): Buffer {
  const write = command === 'CONNECT' ? verbatim : escaped;
  let head = `${command}\n`;
  for (const [name, value] of headers) if (value !== undefined) head += `${write(name)}:${write(value)}\n`;
  const frame = Buffer.allocUnsafe(Buffer.byteLength(head) + body.length + 2);
  const end = frame.write(head);
  frame[end] = LF;
  body.copy(frame, end + 1);
  frame[frame.length - 1] = NUL;
  return frame;
}

function escaped(text: string): string {
  if (text.includes('\0')) throw new Error('a STOMP header cannot hold a NUL character');
  return text.replace(/[\\\r\n:]/g, (character) => ESCAPES[character]!);
}

/** The first frame has no escapes. */
function verbatim(text: string): string {
  if (/[\r\n\0]/.test(text)) throw new Error('a STOMP login cannot hold a line break');
  return text;
}

function unescaped(text: string): string {
  return text.includes('\\') ? text.replace(/\\[\\rnc]/g, (pair) => UNESCAPES[pair]!) : text;
}

export class FrameReader {
  readonly #maxBodyBytes: number;
  readonly #onFrame: (frame: Frame) => void;
  #partialHead: Buffer = EMPTY;
  #head: Omit<Frame, 'body'> | undefined;
  #length: number | undefined;
  #parts: Buffer[] = [];
  #size = 0;

  constructor(maxBodyBytes: number, onFrame: (frame: Frame) => void) {
    this.#maxBodyBytes = maxBodyBytes;
    this.#onFrame = onFrame;
  }

  /** Throws when the bytes are not STOMP. */
  push(chunk: Buffer): void {
    const bytes = this.#partialHead.length > 0 ? Buffer.concat([this.#partialHead, chunk]) : chunk;
    this.#partialHead = EMPTY;
    for (let at = 0; at < bytes.length; ) at = this.#head ? this.#readBody(bytes, at) : this.#readHead(bytes, at);
  }

  #readHead(bytes: Buffer, start: number): number {
    const first = bytes[start]!;
    // Line ends between frames are heartbeats.
    if (first === LF || first === CR) return start + 1;
    if (first < 0x41 || first > 0x5a) throw new Error('the peer does not speak STOMP; is this its OpenWire port?');
    for (let end = bytes.indexOf(LF, start); end >= 0; end = bytes.indexOf(LF, end + 1)) {
      const blank = bytes[end + 1] === CR ? end + 2 : end + 1;
      if (bytes[blank] !== LF) continue;
      this.#parseHead(bytes.toString('utf8', start, end));
      return blank + 1;
    }
    if (bytes.length - start > MAX_HEAD_BYTES) throw new Error('the headers of a STOMP frame are over 1 MB');
    this.#partialHead = bytes.subarray(start);
    return bytes.length;
  }

  #parseHead(text: string): void {
    const [command = '', ...lines] = (text.includes('\r') ? text.replace(/\r(?=\n|$)/g, '') : text).split('\n');
    const read = command === 'CONNECTED' ? String : unescaped;
    const headers = new Map<string, string>();
    for (const line of lines) {
      const colon = line.indexOf(':');
      const name = read(line.slice(0, colon));
      if (colon > 0 && !headers.has(name)) headers.set(name, read(line.slice(colon + 1)));
    }
    const length = headers.get('content-length');
    if (length !== undefined && !/^\s*\d+\s*$/.test(length)) throw new Error('a STOMP frame has a bad content-length');
    this.#length = length === undefined ? undefined : Number(length);
    this.#head = { command, headers };
  }

  #readBody(bytes: Buffer, start: number): number {
    const terminator = this.#length === undefined ? bytes.indexOf(NUL, start) : start + this.#length - this.#size;
    const isWhole = terminator >= 0 && terminator < bytes.length;
    const part = bytes.subarray(start, isWhole ? terminator : bytes.length);
    this.#size += part.length;
    const isKept = this.#size <= this.#maxBodyBytes;
    if (isKept) this.#parts.push(part);
    else this.#parts = [];
    if (!isWhole) return bytes.length;
    if (bytes[terminator] !== NUL) throw new Error('a STOMP frame is longer than its content-length');
    const frame = { ...this.#head!, body: isKept ? Buffer.concat(this.#parts) : undefined };
    this.#head = undefined;
    this.#parts = [];
    this.#size = 0;
    this.#onFrame(frame);
    return terminator + 1;
  }
}
