import { percentDecode } from '../../platform/percent.ts';

/** The part of an address that says where to connect. */
export interface Origin {
  readonly isSecure: boolean;
  /** In lower case, without brackets. */
  readonly host: string;
  readonly port: number;
  /** As in a Host header. */
  readonly authority: string;
  /** Scheme and authority, without credentials. */
  readonly base: string;
  /** Made from `user:password@`. */
  readonly authorization: string | undefined;
}

const ORIGIN = /^https?:\/\/[^/?#\\]*/i;
const UNSENDABLE = /[^\x21-\x7e]|["#<>\\]/;
const UNSENDABLE_RUNS = /(?:[^\x21-\x7e]|["<>\\])+/g;
const BEYOND_ASCII = /[\x80-\xff]/;

/** The start of `address`, up to its path. */
export function originText(address: string): string {
  return ORIGIN.exec(address)?.[0] ?? '';
}

/** Throws an error that leaves out the address's credentials and query. */
export function originOf(address: string): Origin {
  const text = originText(address);
  if (!URL.canParse(text)) {
    throw new Error(
      `the address "${address.replace(/\/\/.*@/s, '//').replace(/\?.*/s, '')}" has no valid host and port`,
    );
  }
  const url = new URL(text);
  const isSecure = url.protocol === 'https:';
  const credentials = url.username && `${percentDecode(url.username)}:${percentDecode(url.password)}`;
  return {
    isSecure,
    host: url.hostname.replace(/^\[|\]$/g, ''),
    port: Number(url.port || (isSecure ? 443 : 80)),
    authority: url.host,
    base: url.origin,
    authorization: credentials ? `Basic ${Buffer.from(credentials).toString('base64')}` : undefined,
  };
}

/** What follows the origin, as a request line can carry it. Escapes that are already there stay as they are. */
export function requestTarget(rest: string): string {
  const path = rest.charCodeAt(0) === 47 ? rest : `/${rest}`;
  if (!UNSENDABLE.test(path)) return path;
  return path.replace(/#.*/s, '').replace(UNSENDABLE_RUNS, (run) => escapes(Buffer.from(run)));
}

/** A received target, one character a byte, with the bytes that its sender should have escaped. */
export function escapedBytes(target: string): string {
  if (!BEYOND_ASCII.test(target)) return target;
  return target.replace(/[\x80-\xff]+/g, (run) => escapes(Buffer.from(run, 'latin1')));
}

function escapes(bytes: Buffer): string {
  return bytes.toString('hex').toUpperCase().replace(/../g, '%$&');
}
