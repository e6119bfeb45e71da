/** An address of a socket, with IPv4 written as such on a dual-stack listener too. */
export function plainAddress(address = ''): string {
  return address.startsWith('::ffff:') && address.includes('.') ? address.slice(7) : address;
}
