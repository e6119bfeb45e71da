import { expect, test } from 'vitest';
import { shownAddress } from './shown-address.ts';

test.each([
  ['http://me:secret@host/a?key=secret', 'http://host/a'],
  ['http://me:se@cret@host:80/a?to=me@secret', 'http://host:80/a'],
  ['vfs:sftp://me:se?cr/et@host/in', 'vfs:sftp://host/in'],
  ['http://host:8080/users/ann@example.com', 'http://host:8080/users/ann@example.com'],
  ['http://[::1]:80/a@b', 'http://[::1]:80/a@b'],
  ['jms:/Orders?url=tcp://me:secret@host', 'jms:/Orders'],
])('%s is shown as %s', (address, shown) => expect(shownAddress(address)).toBe(shown));
