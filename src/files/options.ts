import type { FileUrl } from './url.ts';

/** The URL options that shape a connection, by what the file systems call them. */
export const OPTION = {
  implicitTls: 'vfs.implicit',
  keyStore: 'vfs.ssl.keystore',
  keyStorePassword: 'vfs.ssl.kspassword',
  keyPassword: 'vfs.ssl.keypassword',
  trustStore: 'vfs.ssl.truststore',
  trustStorePassword: 'vfs.ssl.tspassword',
  fileType: 'transport.vfs.fileType',
  ftpUserDirIsRoot: 'transport.vfs.FTPUserDirIsRoot',
  identities: 'transport.vfs.SFTPIdentities',
  passphrase: 'transport.vfs.SFTPIdentityPassPhrase',
  knownHosts: 'transport.vfs.SFTPKnownHosts',
  userDirIsRoot: 'transport.vfs.SFTPUserDirIsRoot',
  timeout: 'transport.vfs.SFTPTimeout',
} as const;

export const FTP_TYPES: ReadonlyMap<string, string> = new Map([
  ['BINARY', 'I'],
  ['ASCII', 'A'],
  ['EBCDIC', 'E'],
  ['LOCAL', 'L 8'],
]);

/** Options that belong to the bus. Any others in an HTTP URL are the server's own query. */
function isVfsOption(name: string): boolean {
  return name.startsWith('vfs.') || name.startsWith('transport.vfs.');
}

export function serverQuery(url: FileUrl): [string, string][] {
  return [...url.options].filter(([name]) => !isVfsOption(name));
}

export function connectionOptions(url: FileUrl): unknown[] {
  return [...Object.values(OPTION).map((name) => url.options.get(name)), serverQuery(url)];
}

export function flagOption(url: FileUrl, name: string, fallback: boolean): boolean {
  const value = url.options.get(name);
  return value === undefined ? fallback : value.toLowerCase() === 'true';
}
