import { posix, resolve, sep } from 'node:path';

type Scheme = 'file' | 'ftp' | 'ftps' | 'sftp' | 'webdav' | 'webdavs' | 'http' | 'https' | 'zip' | 'jar';

export interface FileUrl {
  readonly scheme: Scheme;
  readonly host: string;
  readonly port: number | undefined;
  readonly user: string | undefined;
  readonly password: string | undefined;
  /** Absolute and decoded. A final slash is kept, because text may be appended to it. */
  readonly path: string;
  readonly options: ReadonlyMap<string, string>;
  /** For `zip` and `jar`: where the archive itself is. */
  readonly archive?: FileUrl;
}

/** Its text never holds a password. */
export class FileUrlError extends Error {
  readonly unsupported: boolean;
  readonly hint: string | undefined;

  constructor(message: string, hint?: string, unsupported = false) {
    super(message);
    this.hint = hint;
    this.unsupported = unsupported;
  }
}

const SCHEMES = new Map<string, Scheme>([
  ...(['file', 'ftp', 'ftps', 'sftp', 'webdav', 'webdavs', 'http', 'https', 'zip', 'jar'] as const).map(
    (scheme): [string, Scheme] => [scheme, scheme],
  ),
  ['webdav4', 'webdav'],
  ['webdav4s', 'webdavs'],
]);
const ENCODE_HINT = 'Percent-encode reserved characters in a user name, password or path: / is %2F and @ is %40.';

/**
 * Reads a VFS URL; relative paths start at `home`. These are not WHATWG URLs: spaces, `#` and a `%` that starts
 * no escape stand for themselves, and archives nest.
 */
export function parseFileUrl(text: string, home: string): FileUrl {
  const url = text.trim().replace(/^vfs:/i, '');
  if (url === '') throw new FileUrlError('The file URL is empty');
  // One letter is a Windows drive.
  const written = /^([a-z][a-z0-9+.-]+):/i.exec(url)?.[1];
  if (written === undefined) return parseLocal(url, home);
  const scheme = SCHEMES.get(written.toLowerCase());
  if (scheme === undefined) throw unsupportedScheme(written);
  const rest = url.slice(written.length + 1);
  if (scheme === 'file') return parseLocal(rest.replace(/^\/\/(localhost(?=\/))?/i, ''), home);
  if (scheme === 'zip' || scheme === 'jar') return parseArchive(scheme, rest, home);
  return parseRemote(scheme, rest);
}

function unsupportedScheme(scheme: string): FileUrlError {
  const hint = /^smb/i.test(scheme)
    ? 'Mount the share and use a file: URL.'
    : `Use one of ${[...new Set(SCHEMES.values())].join(', ')}.`;
  return new FileUrlError(`"${scheme}:" file URLs are not supported`, hint, true);
}

/** The URL of a path on this machine, taken literally. */
export function localUrl(path: string, options: ReadonlyMap<string, string> = new Map()): FileUrl {
  const portable = sep === '/' ? path : path.replaceAll(sep, '/');
  return { scheme: 'file', host: '', port: undefined, user: undefined, password: undefined, path: portable, options };
}

function parseLocal(text: string, home: string): FileUrl {
  const [written, options] = splitQuery(text);
  const path = decodePath(sep === '/' ? written : written.replace(/^\/(?=[a-z]:)/i, ''));
  const absolute = resolve(home, path);
  return localUrl(path.endsWith('/') && !absolute.endsWith(sep) ? absolute + sep : absolute, options);
}

function parseArchive(scheme: Scheme, text: string, home: string): FileUrl {
  const mark = Math.max(text.lastIndexOf('!/'), text.search(/!(\?|$)/));
  const [inner, options] = splitQuery(mark < 0 ? '' : text.slice(mark + 1));
  const archive = parseFileUrl(mark < 0 ? text : text.slice(0, mark), home);
  const shared = new Map([...archive.options, ...options]);
  return { ...localUrl(normalize(inner), shared), scheme, archive: withOptions(archive, shared) };
}

function parseRemote(scheme: Scheme, text: string): FileUrl {
  const match = /^\/\/(?:([^/]*)@)?(\[[0-9a-f:.]+\]|[^/?:@\s]+)(?::(\d{0,5}))?([/?].*)?$/is.exec(text);
  const [, login, host, port, rest = ''] = match ?? [];
  // With no login found, "user:12/ab@host" would read as a port and a path, and so reach the log.
  const ambiguous = login === undefined && port !== undefined && rest.split('?')[0]!.includes('@');
  if (host === undefined || ambiguous || Number(port) > 65535) {
    throw new FileUrlError(`The file URL is not of the form ${scheme}://user:password@host:port/path`, ENCODE_HINT);
  }
  const colon = login?.indexOf(':') ?? -1;
  const [path, options] = splitQuery(rest);
  return {
    scheme,
    host: host.replace(/^\[|\]$/g, '').toLowerCase(),
    port: port ? Number(port) : undefined,
    user: login ? decode(colon < 0 ? login : login.slice(0, colon)) : undefined,
    password: colon < 0 ? undefined : decode(login!.slice(colon + 1)),
    path: normalize(path),
    options,
  };
}

function splitQuery(text: string): [path: string, options: Map<string, string>] {
  const mark = text.indexOf('?');
  const options = new Map<string, string>();
  if (mark < 0) return [text, options];
  for (const pair of text.slice(mark + 1).split('&')) {
    const [name, ...value] = pair.split('=');
    if (name) options.set(decode(name), decode(value.join('=')));
  }
  return [text.slice(0, mark), options];
}

function normalize(path: string): string {
  return posix.normalize(`/${decodePath(path)}`);
}

function decodePath(text: string): string {
  const path = decode(text);
  if (path.includes('\0')) throw new FileUrlError('A file URL cannot hold a NUL character');
  return path;
}

function decode(text: string): string {
  return text.replace(/(%[0-9a-f]{2})+/gi, (escapes) => {
    try {
      return decodeURIComponent(escapes);
    } catch {
      return escapes;
    }
  });
}

/** Adds the options that the URL does not set itself. */
export function withOptions(url: FileUrl, defaults: ReadonlyMap<string, string>): FileUrl {
  if (defaults.size === 0) return url;
  const options = new Map([...defaults, ...url.options]);
  return { ...url, options, ...(url.archive && { archive: withOptions(url.archive, defaults) }) };
}

export function hostAndPort({ host, port }: FileUrl): string {
  return (host.includes(':') ? `[${host}]` : host) + (port === undefined ? '' : `:${port}`);
}

/** For logs, errors and headers: the password is masked, and the options, which may hold others, are left out. */
export function displayUrl(url: FileUrl, path = url.path): string {
  const escaped = path.replace(/[%?#]|!(?=\/|$)/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
  if (url.archive) return `${url.scheme}:${displayUrl(url.archive)}!${escaped}`;
  const password = url.password === undefined ? '' : ':***';
  const login = url.user === undefined ? '' : `${encodeURIComponent(url.user)}${password}@`;
  return `${url.scheme}://${login}${hostAndPort(url)}${escaped.startsWith('/') ? '' : '/'}${escaped}`;
}

/** Takes the URL's secrets out of a text that a server or a library wrote. */
export function withoutSecrets(text: string, url: FileUrl): string {
  const secrets = [...url.options].filter(([name]) => /password|passphrase/i.test(name)).map(([, value]) => value);
  const clean = [url.password, ...secrets].reduce<string>(
    (result, secret) => (secret ? result.replaceAll(secret, '***') : result),
    text,
  );
  return url.archive ? withoutSecrets(clean, url.archive) : clean;
}
