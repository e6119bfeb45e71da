import { createHmac } from 'node:crypto';
import { expect, test } from 'vitest';
import { KnownHost } from './known-hosts.ts';

const [KEY, OTHER] = ['AAAA', 'BBBB'];
const hashed = (name: string) => `|1|c2FsdA==|${createHmac('sha1', 'salt').update(name).digest('base64')}`;
const objection = (text: string, port = 22) =>
  new KnownHost(text, 'a.example', port).objection(Buffer.from(KEY, 'base64'));

test.each([
  [`a.example ssh-ed25519 ${KEY} a comment\r\n`, 22],
  [`b.example,*.Example ssh-rsa ${KEY}`, 22],
  [`a.example ssh-rsa ${OTHER}\n?.example ssh-rsa ${KEY}`, 22],
  [`${hashed('a.example')} ssh-rsa ${KEY}`, 22],
  [`${hashed('[a.example]:2222')} ssh-rsa ${KEY}`, 2222],
  [`a.example ssh-rsa ${KEY}`, 2222],
])('trusts %j on port %i', (text, port) => {
  expect(objection(text, port)).toBeUndefined();
});

test.each([
  ['', 22, 'is not in'],
  [`#a.example ssh-rsa ${KEY}\naXexample ssh-rsa ${KEY}`, 22, 'is not in'],
  [`*.example,!a.* ssh-rsa ${KEY}`, 22, 'is not in'],
  [`@cert-authority a.example ssh-rsa ${KEY}`, 22, 'is not in'],
  [`[a.example]:2222 ssh-rsa ${KEY}`, 22, 'is not in'],
  [`${hashed('b.example')} ssh-rsa ${KEY}`, 22, 'is not in'],
  [`a.example ssh-rsa ${KEY}\n[a.example]:2222 ssh-rsa ${OTHER}`, 2222, 'differs'],
  [`[a.example]:2222 ssh-rsa ${KEY}\n@revoked * ssh-rsa ${KEY}`, 2222, 'revoked'],
])('does not trust %j on port %i', (text, port, reason) => {
  expect(objection(text, port)).toContain(reason);
});
