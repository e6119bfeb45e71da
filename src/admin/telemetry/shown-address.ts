import { withoutUser } from '../../platform/url-user.ts';

/** What follows the colon is no port, so it is a password, which in a file's address may hold `/`, `?` or `#`. */
const RAW_PASSWORD = /^([^/]*\/\/)[^/?#:@[]*:(?!\d*(?:[/?#]|$))[^@]*@/s;

/** Without its user, password and query, any of which may be secret. */
export function shownAddress(address: string): string {
  return withoutUser(address.replace(RAW_PASSWORD, '$1@')).replace(/[?#].*$/s, '');
}
