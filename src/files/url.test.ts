import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { displayUrl, localUrl, parseFileUrl, withoutSecrets } from './url.ts';

const parse = (text: string) => parseFileUrl(text, '/home');

describe('file URLs', () => {
  test.each([
    ['vfs:file:///srv/in', '/srv/in'],
    ['file:///srv/in/', '/srv/in/'],
    ['FILE://localhost/srv/in', '/srv/in'],
    ['file:////srv/in', '/srv/in'],
    ['file:/srv/in', '/srv/in'],
    ['/srv/in?transport.vfs.Append=true', '/srv/in'],
    ['orders/in', '/home/orders/in'],
    ['file://./orders', '/home/orders'],
    ['file:///a b/no#1/100%/%C3%A9%3F/%FF', '/a b/no#1/100%/é?/%FF'],
  ])('%s is the local path %s', (text, path) => {
    expect(parse(text)).toMatchObject({ scheme: 'file', path });
  });

  test('a remote URL has a login, a port and options', () => {
    expect(parse('vfs:sftp://a%40b:p@s:s?#%2F@Files.Example:2222/in/a@b?x=1&y=a=b%26')).toEqual({
      scheme: 'sftp',
      host: 'files.example',
      port: 2222,
      user: 'a@b',
      password: 'p@s:s?#/',
      path: '/in/a@b',
      options: new Map([
        ['x', '1'],
        ['y', 'a=b&'],
      ]),
    });
    expect(parse('ftp://[::1]?vfs.passive=true')).toMatchObject({ host: '::1', path: '/' });
  });

  test('archives nest, and share their options', () => {
    const url = parse('jar:zip:ftp://u:p@h/bundle.zip!/inner.jar!/dir?vfs.passive=true');
    expect(url).toMatchObject({ path: '/dir', archive: { path: '/inner.jar', archive: { path: '/bundle.zip' } } });
    expect(url.archive.archive.options.get('vfs.passive')).toBe('true');
    expect(displayUrl(url)).toBe('jar:zip:ftp://u:***@h/bundle.zip!/inner.jar!/dir');
    expect(parse('zip:../a.zip')).toMatchObject({ path: '/', archive: { path: '/a.zip' } });
  });

  test.each(['ftp://u:hush/word@h/in', 'ftp://u:12/hush@h/in', 'ftp:/u:hush@h', 'ftp://u:hush@', 'smb://u:hush@h/a'])(
    '%s is refused without its password',
    (text) => {
      expect(() => parse(text)).toThrow(/^(?!.*hush)(The file URL|"smb:")/);
    },
  );

  test('no secret is shown', () => {
    const url = parse('sftp://u:hush@h/in?transport.vfs.SFTPIdentityPassPhrase=quiet');
    expect(displayUrl(url)).toBe('sftp://u:***@h/in');
    expect(withoutSecrets('530 hush or quiet', url)).toBe('530 *** or ***');
  });

  test('a shown URL leads back to its path', () => {
    const name = fc.string({ unit: fc.constantFrom(...'a %#?!2Fé&='), minLength: 1 }).map((text) => `/${text}x`);
    fc.assert(
      fc.property(name, (path) => parse(displayUrl(localUrl(path))).path === path),
      { seed: 1 },
    );
  });
});
