import type { Readable } from 'node:stream';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { NO_CLIENT, type Runtime } from '../../engine/runtime.ts';
import type { Client, MessageSource } from '../../engine/transport.ts';
import { SMALL_FILE_BYTES } from '../../files/file-ref.ts';
import { UNKNOWN_SIZE } from '../../files/file-system.ts';
import { OPTION } from '../../files/options.ts';
import { tooLarge } from '../../message/content.ts';
import { isXmlKind, kindOf, MediaType, mediaTypeOf, parameterOf, withParameter } from '../../message/content-type.ts';
import { HeaderMap } from '../../message/headers.ts';
import { Payload, type ReadOptions } from '../../message/payload.ts';
import { valueText } from '../../message/values.ts';
import { byteOrderMark } from '../../platform/charset.ts';
import type { Outcome } from './disposal.ts';
import type { TakenFile } from './file-run.ts';

export interface Reading {
  /** Undefined: go by the file's name. */
  readonly contentType: string | undefined;
  readonly streaming: boolean;
  readonly build: boolean;
  readonly allowDtd: boolean;
  readonly recursive: boolean;
  readonly respond: Client['respond'] | undefined;
}

/** Without `Streaming`, a larger file still stays out of memory until a step reads it. */
const HELD_BYTES = 4 * 1024 * 1024;
const SUCCESS: Outcome = { failed: false };

/** Turns one source's files into messages, and the ends of their flows into outcomes. */
export class Injector {
  readonly #runtime: Runtime;
  readonly #source: MessageSource;
  readonly #reading: Reading;
  readonly #readOptions: ReadOptions;

  constructor(runtime: Runtime, source: MessageSource, reading: Reading) {
    this.#runtime = runtime;
    this.#source = source;
    this.#reading = reading;
    this.#readOptions = { ...runtime.readOptions, allowDtd: reading.allowDtd };
  }

  async mediate(taken: TakenFile): Promise<Outcome | undefined> {
    const streams: Readable[] = [];
    let readError: unknown;
    const open = (): Readable => {
      const stream = taken.file.open((error) => {
        readError = error;
      });
      streams.push(stream);
      return stream;
    };
    const { payload, bytes = '' } = await this.#contentOf(taken, open);
    let declared: string | undefined;
    const message = this.#runtime.newMessage(
      { headers: this.#headersOf(taken), payload },
      {
        respond: this.#reading.respond ?? NO_CLIENT.respond,
        branchEnded: (branch) => {
          declared ??= declaredFailure(branch, payload);
        },
      },
    );
    const { flow } = message;
    if (isPlainXml(payload)) [message.isRest, flow.soapVersion] = [true, undefined];
    // Copies keep their times, and FTP gives only the minute, so the content counts too where it is at hand.
    if (taken.info.modified > 0) flow.origin = { marks: [taken.file.url, taken.info.size, taken.info.modified, bytes] };
    this.#source.deliver(message);
    await flow.ended();
    for (const stream of streams) stream.destroy();
    if (flow.wasCutOff) return undefined;
    // Whatever a fault handler made of it, the content did not get through.
    if (readError) throw readError;
    const reason = flow.failure ? `${flow.failure.message} (error ${flow.failure.code})` : declared;
    return reason === undefined ? SUCCESS : { failed: true, reason: `${reason}; message ${message.id}` };
  }

  async #contentOf({ file, info }: TakenFile, open: () => Readable): Promise<{ payload: Payload; bytes?: Buffer }> {
    const { streaming, build } = this.#reading;
    const { maxBytes } = this.#readOptions;
    const contentType = this.#reading.contentType ?? typeByName(file.name);
    const kind = contentType === undefined ? undefined : kindOf(mediaTypeOf(contentType));
    const isSmall = info.size !== UNKNOWN_SIZE && info.size <= (streaming ? SMALL_FILE_BYTES : HELD_BYTES);
    const isChecked = build || (this.#source.kind === 'proxy' && info.size <= maxBytes && (isSmall || !streaming));
    const isParsed = isChecked && (kind === undefined || kind === 'json' || isXmlKind(kind));
    if (isParsed && info.size > maxBytes) throw tooLarge(maxBytes);
    if (!isParsed && !isSmall) {
      const isExact = info.size !== UNKNOWN_SIZE && !file.origin.options.has(OPTION.fileType);
      return { payload: new Payload(open, contentType, { length: isExact ? info.size : undefined }) };
    }
    const bytes = await file.read(Math.max(maxBytes, HELD_BYTES), isSmall ? info.size : undefined);
    if (bytes.length === 0) throw new Error('The file is empty');
    const payload = new Payload(
      bytes,
      kind === 'json' || kind === 'text' ? withMarkedCharset(contentType!, bytes) : contentType,
    );

    if (isParsed && kind === 'json') payload.json(this.#readOptions);
    else if (isParsed) payload.document(this.#readOptions);
    return { payload, bytes };
  }

  #headersOf({ file, info, below }: TakenFile): HeaderMap {
    const headers = new HeaderMap();
    headers.append('FILE_PATH', file.path);
    headers.append('FILE_NAME', file.name);
    headers.append('FILE_URI', file.url);
    if (info.size !== UNKNOWN_SIZE) headers.append('FILE_LENGTH', String(info.size));
    if (info.modified > 0) headers.append('LAST_MODIFIED', String(info.modified));
    if (this.#reading.recursive) headers.append('RELATIVE_PATH', below);
    return headers;
  }
}

function typeByName(name: string): string | undefined {
  if (/\.xml$/i.test(name)) return MediaType.soap11;
  return /\.txt$/i.test(name) ? MediaType.text : undefined;
}

/** Windows tools often save text as UTF-16, and say so only with a byte order mark. XML's own parser sees to that. */
function withMarkedCharset(contentType: string, bytes: Buffer): string {
  const marked = byteOrderMark(bytes)?.charset ?? 'utf-8';
  const applies = marked !== 'utf-8' && parameterOf(contentType, 'charset') === undefined;
  return applies ? withParameter(contentType, 'charset', marked.slice(0, -'le'.length)) : contentType;
}

/** Why a branch that ended without an unhandled fault fails its file all the same. */
function declaredFailure({ headers, properties }: FlowMessage, original: Payload): string | undefined {
  const cause = valueText(properties.get('ERROR_MESSAGE') ?? '');
  // A payload that cannot be parsed is emptied for the fault handler.
  if (original.isEmpty) return cause || 'The file could not be parsed';
  const code = headers.get('ERROR_CODE');
  return code ? `The flow set the transport header ERROR_CODE to ${code}${cause && `: ${cause}`}` : undefined;
}

/** `text/xml` is SOAP or plain XML, and a file has no SOAPAction to say which. */
function isPlainXml(payload: Payload): boolean {
  if (payload.kind !== 'soap11' || payload.isPending) return false;
  if (payload.isParsed) return payload.isWrapped;
  // Without its zero bytes, UTF-16 and UTF-32 markup reads as ASCII.
  const head = (payload.takeOriginal() as Buffer).toString('latin1', 0, 16_384).replaceAll('\0', '');
  return !/<([\w.-]+:)?Envelope\s/.test(head);
}
