import type { SoapVersion } from '../message/envelope.ts';
import type { FaultOptions } from '../message/fault.ts';

/** What a request and a response have in common. */
export interface Content {
  /** Header lines, each ending in CRLF. */
  readonly headers: string;
  readonly body: Buffer | undefined;
  /** `missing`: there was a body, but it was too large, never read to its end, or could not be masked. */
  readonly form: 'whole' | 'streamed' | 'chunked' | 'missing';
}

export interface Request extends Content {
  /** An HTTP method; `SEND` or `RECEIVE` on another transport; the operation of a database or connector. */
  readonly method: string;
  readonly url: string;
}

export interface Response extends Content {
  /** 0 on a transport that has none. */
  readonly status: number;
  readonly reason: string;
}

export interface Failure extends Omit<FaultOptions, 'cause'> {
  readonly text: string;
  /** It was thrown as an Error that is no Fault. */
  readonly isPlainError?: boolean;
}

/** One exchange with a back end. One that neither has a response nor failed was one-way. */
export interface Call {
  /** The stretch of the flow that made it: a key of `Details.tape`. */
  readonly stretch: string;
  /** In milliseconds; `start` counts from the capture's time. */
  readonly start: number;
  readonly duration: number;
  /** The endpoint's time limit; 0 for none. */
  readonly timeout: number;
  /** How many calls had ended before this one. */
  readonly order: number;
  readonly request: Request;
  readonly response: Response | undefined;
  readonly failure: Failure | undefined;
}

export type Plain = null | boolean | number | string | readonly Plain[] | { readonly [name: string]: Plain };
export type PlainRecord = Readonly<Record<string, Plain>>;

/** What one message read from its clock between two of its calls. */
export interface Stretch {
  id?: string;
  times?: number[];
  uuids?: string[];
  randoms?: number[];
  observed?: [key: string, value: Plain][];
}

/** What a transport gave a message beside its headers and body, where those do not tell. */
export interface Scopes {
  readonly axis2: PlainRecord;
  readonly properties?: PlainRecord;
  readonly to?: string | undefined;
  readonly action?: string | undefined;
  readonly contentType?: string | undefined;
  /** The body is the XML view of a transport's own format. */
  readonly isView?: boolean;
  readonly isRest?: boolean;
  readonly isResponse?: boolean;
  readonly soapVersion?: SoapVersion | undefined;
  readonly takesManyResponses?: boolean | undefined;
}

/** What a lone request has beside its headers and body. */
export interface Wire {
  readonly line: string;
  /** The size of each write. */
  readonly writes: readonly number[];
  /** Its axis2 scope, as names and texts in turn. */
  readonly metadata: readonly string[];
}

/** What few captures have. */
export interface Details {
  readonly tape?: Readonly<Record<string, Stretch>>;
  readonly entryScopes?: Scopes;
  /** By the index of the call. */
  readonly replyScopes?: Readonly<Record<number, Scopes>>;
  readonly wire?: Wire;
}

export interface ClientSide {
  /** The artifact that listened, such as `inboundEndpoint:In`; empty for the server's own HTTP listeners. */
  readonly source: string;
  /** Such as `https` or `vfs`. */
  readonly protocol: string;
  readonly address: string;
  readonly request: Request;
  /** On a transport other than HTTP, its reason says how the flow ended. */
  readonly response: Response | undefined;
}

/** A whole transaction, or (with no client side) one request to a back end as it was written. */
export interface Capture {
  readonly id: string;
  /** When it began, in milliseconds since 1970. */
  readonly time: number;
  readonly duration: number;
  readonly service: string;
  /** A digest of the artifacts that handled it. */
  readonly version: string;
  readonly isMasked: boolean;
  readonly client: ClientSide | undefined;
  readonly calls: readonly Call[];
  readonly details: Details | undefined;
}

/** The request that a capture is listed by. */
export function mainRequest(capture: Capture): Request {
  return (capture.client ?? capture.calls[0]!).request;
}

export function isHttp(protocol: string): boolean {
  return protocol === 'http' || protocol === 'https';
}

export function isHttpUrl(url: string): boolean {
  return /^https?:\/\//i.test(url);
}

/** While it is being put together. */
export type Open<T> = { -readonly [Name in keyof T]: T[Name] };
