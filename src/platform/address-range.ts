import { BlockList, isIP } from 'node:net';

export interface AddressRange {
  readonly isSingle: boolean;
  includes(address: string): boolean;
}

/** One IP address, `10.0.0.5 - 10.0.0.40` (any dash), `10.0.0.*` or `10.0.0.0/24`. Undefined for other text. */
export function parseAddressRange(text: string): AddressRange | undefined {
  const list = new BlockList();
  const [first = '', last, extra] = text.trim().split(/\s*\p{Pd}\s*/u);
  const [network = '', bits] = first.split('/');
  if (extra !== undefined) return undefined;
  try {
    if (last !== undefined) list.addRange(first, last, familyOf(first));
    else if (bits !== undefined) list.addSubnet(network, Number(bits || Number.NaN), familyOf(network));
    else if (/^(\d+\.){0,3}\*(\.\*)*$/.test(first)) list.addRange(filled(first, 0), filled(first, 255));
    else list.addAddress(first, familyOf(first));
  } catch {
    return undefined;
  }
  return { isSingle: isIP(text.trim()) !== 0, includes: (address) => list.check(address, familyOf(address)) };
}

function filled(wildcard: string, octet: number): string {
  const given = wildcard.split('.').filter((part) => part !== '*');
  return [...given, octet, octet, octet, octet].slice(0, 4).join('.');
}

function familyOf(address: string): 'ipv4' | 'ipv6' {
  return address.includes(':') ? 'ipv6' : 'ipv4';
}
