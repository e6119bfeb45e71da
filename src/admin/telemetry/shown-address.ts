/** Without its user, password and query, any of which may be secret. */
export function shownAddress(address: string): string {
  return address.replace(/[?#].*$/s, '').replace(/\/\/.*@/s, (part) => (/^\/\/[^/:]*\//.test(part) ? part : '//'));
}
