import type { Runtime } from '../../engine/runtime.ts';
import type { Eventually } from '../../engine/state.ts';
import type { Message } from '../../message/message.ts';
import { type AddressRange, parseAddressRange } from '../../platform/address-range.ts';
import { throttleSection } from '../../settings/sections/throttle.ts';

const MAX_NAMES = 10_000;
const NAME_LIFETIME_MS = 300_000;
const LOOKUP_TIMEOUT_MS = 2000;

/** Says who sent a message. */
export class Callers {
  /** Undefined: forwarding headers count whoever sends them, as upstream. */
  readonly #proxies: readonly AddressRange[] | undefined;
  readonly #names = new Map<string, Eventually<string>>();
  #namesExpireAt = 0;

  constructor({ settings }: Runtime) {
    this.#proxies = settings.section(throttleSection).trustedProxies?.flatMap((text) => parseAddressRange(text) ?? []);
  }

  addressOf(message: Message): string | undefined {
    const peer = peerOf(message);
    if (!message.headers.has('X-Forwarded-For') || !this.#isTrusted(peer)) return peer;
    const hops = message.headers.getAll('X-Forwarded-For').join().split(',');
    // A proxy appends to what its caller wrote, so only the hops that trusted proxies added are certain.
    const caller = this.#proxies && hops.findLast((hop) => !this.#isTrusted(bare(hop)));
    return bare(caller ?? hops[0]!) || peer;
  }

  hostOf(message: Message): Eventually<string | undefined> {
    const peer = peerOf(message);
    const forwarded = message.headers.get('X-Forwarded-Host');
    if (forwarded && this.#isTrusted(peer)) return bare(forwarded.split(',', 1)[0]!);
    return peer === undefined ? undefined : this.#nameOf(peer);
  }

  #isTrusted(address: string | undefined): boolean {
    return !this.#proxies || (address !== undefined && this.#proxies.some((range) => range.includes(address)));
  }

  #nameOf(address: string): Eventually<string> {
    if (address === '127.0.0.1' || address === '::1') return 'localhost';
    if (this.#names.size >= MAX_NAMES || Date.now() > this.#namesExpireAt) {
      this.#names.clear();
      this.#namesExpireAt = Date.now() + NAME_LIFETIME_MS;
    }
    if (!this.#names.has(address)) this.#names.set(address, confirmedName(address));
    return this.#names.get(address)!;
  }
}

function peerOf(message: Message): string | undefined {
  const address = message.axis2.get('REMOTE_ADDR');
  return typeof address === 'string' ? bare(address) : undefined;
}

/** A host or address without its port, brackets, IPv6 wrapping or final dot. */
function bare(written: string): string {
  const text = written.trim().toLowerCase();
  const host = text.includes(':') ? (/^\[(.*)\]|^([^:]*):\d*$/.exec(text)?.slice(1).join('') ?? text) : text;
  return host.replace(/^::ffff:(?=\d+\.)|\.$/g, '');
}

/** The owner of an address can give it any name, so the name must lead back to it. Without one, the address itself. */
function confirmedName(address: string): Promise<string> {
  async function lookUp(): Promise<string> {
    const { lookup, lookupService } = await import('node:dns/promises');
    const { hostname } = await lookupService(address, 0);
    const found = await lookup(hostname, { all: true });
    return found.some((record) => record.address === address) ? bare(hostname) : address;
  }
  return new Promise((resolve) => {
    setTimeout(resolve, LOOKUP_TIMEOUT_MS, address).unref();
    lookUp().then(resolve, () => resolve(address));
  });
}
