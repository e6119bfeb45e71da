import type { RateRule } from '../../engine/state.ts';
import { type AddressRange, parseAddressRange } from '../../platform/address-range.ts';

export type Access = 'allow' | 'deny' | RateRule;

/** Everyone who matches an entry shares its quota, so memory does not grow with the number of callers. */
interface CallerEntry {
  readonly access: Access;
  /** Names its counter. It holds the rule, so that a changed limit starts afresh. */
  readonly key: string;
}

export const OTHER = 'other';
const LONGEST_HOST = 253;

/** The entries of a policy, by whom they cover. */
export class CallerTable {
  readonly #domains = new Map<string, CallerEntry>();
  readonly #addresses = new Map<string, CallerEntry>();
  readonly #ranges: (AddressRange & { readonly entry: CallerEntry })[] = [];
  #otherDomains: CallerEntry | undefined;
  #otherAddresses: CallerEntry | undefined;

  /** Whether a caller's host name can make a difference. */
  get namesHosts(): boolean {
    return this.#domains.size > 0;
  }

  /** False for an IP entry that is neither an address nor a range. */
  add(type: 'IP' | 'DOMAIN', written: string, access: Access): boolean {
    const id = written.toLowerCase();
    const entry = {
      access,
      key: JSON.stringify([type, id, ...Object.values(typeof access === 'object' ? access : {})]),
    };
    if (type === 'DOMAIN') {
      if (id === OTHER || id === '*') this.#otherDomains = entry;
      else this.#domains.set(id, entry);
    } else if (id === OTHER) {
      this.#otherAddresses = entry;
    } else {
      const range = parseAddressRange(id);
      if (!range) return false;
      // An IPv6 address has many spellings, so it is compared as a range, ahead of the wider ones.
      if (!range.isSingle) this.#ranges.push({ ...range, entry });
      else if (id.includes(':')) this.#ranges.unshift({ ...range, entry });
      else this.#addresses.set(id, entry);
    }
    return true;
  }

  /** Domains come first, as upstream: a DOMAIN `other` hides every IP entry. */
  find(host: string | undefined, address: string | undefined): CallerEntry | undefined {
    return this.#byHost(host) ?? this.#otherDomains ?? this.#byAddress(address) ?? this.#otherAddresses;
  }

  #byHost(host: string | undefined): CallerEntry | undefined {
    if (host === undefined) return undefined;
    const labels = host.slice(-LONGEST_HOST).split('.');
    for (let first = 0; first < labels.length; first++) {
      const domain = labels.slice(first).join('.');
      const entry = (first > 0 ? this.#domains.get(`*.${domain}`) : undefined) ?? this.#domains.get(domain);
      if (entry) return entry;
    }
    return undefined;
  }

  #byAddress(address: string | undefined): CallerEntry | undefined {
    if (address === undefined) return undefined;
    return this.#addresses.get(address) ?? this.#ranges.find((range) => range.includes(address))?.entry;
  }
}
