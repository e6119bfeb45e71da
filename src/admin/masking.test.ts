import { expect, test } from 'vitest';
import { MASK, maskText, unmaskText } from './masking.ts';

test.each([
  '<password>§</password>',
  '<ns:clientSecret><![CDATA[§]]></ns:clientSecret>',
  '<parameter name="transport.jms.Password">§</parameter>',
  "<property value='§' name='Authorization'/>",
  '<localEntry key="api_key">§</localEntry>',
  '<connection password="§"/>',
  '<!-- <password>§</password> -->',
  '<address uri="vfs:sftp://me:§@host/in"/>',
  '<address uri="jms:/Q?a=1&amp;java.naming.security.credentials=§&amp;b=2"/>',
  '<url>jdbc:mysql://host/db?user=me&amp;password=§</url>',
  '<parameter name="jndi">a=1\ndb.password=§\n</parameter>',
  '{"user": "me", "password": "§"}',
  'db.password = §',
  '<password>{§}</password>',
])('%s is masked, and comes back', (pattern) => {
  const text = pattern.replace('§', 'hun@ter2');
  const masked = maskText(text);
  expect(masked).toContain(MASK);
  expect(masked).not.toMatch(/hun|ter2/);
  expect(unmaskText(masked, text)).toBe(text);
});

test.each([
  "<password>{wso2:vault-lookup('db')}</password>",
  '<parameter name="password">$SYSTEM:DB_PASSWORD</parameter>',
  '<property name="password" expression="//password"/>',
  '<tokenUrl>http://host:8080/token</tokenUrl>',
  '<format><password>$1</password></format>',
  '{"password": "$1"}',
])('%s stays as it is', (text) => expect(maskText(text)).toBe(text));

test('a password that looks a little like a reference is masked', () => {
  expect(maskText('<password>$ecret</password>')).toBe(`<password>${MASK}</password>`);
});

test('lines keep their numbers', () => {
  const text = '<privateKey>\na\nb\n</privateKey>';
  expect(maskText(text).split('\n')).toHaveLength(4);
  expect(unmaskText(maskText(text), text)).toBe(text);
});

test('a mask is never filled with a guess, nor saved', () => {
  const two = '<a><password>one</password><password>two</password></a>';
  expect(unmaskText(maskText(two).replace(MASK, 'new'), two)).toBe(two.replace('one', 'new'));
  expect(() => unmaskText(`<password>${MASK}</password>`, two)).toThrow('not clear');
  expect(() => unmaskText(`<secret>${MASK}</secret>`, two)).toThrow('not clear');
});

test('a mask whose name was changed is not saved in place of its secret, while stars that are meant are', () => {
  const text = '<a><property name="db.password" value="one"/><log separator="********"/></a>';
  expect(() => unmaskText(maskText(text).replace('db.password', 'db.login'), text)).toThrow('write its value');
  const more = (xml: string) => xml.replace('<a>', `<a><property name="card" value="${MASK}"/>`);
  expect(unmaskText(more(maskText(text)), text)).toBe(more(text));
});

test("a client's text cannot make it hang or overflow", () => {
  const sections = `<password>${'<![CDATA[]]>'.repeat(80)}<b`;
  expect(maskText(sections)).toBe(sections);
  expect(maskText(`<password>${'x'.repeat(20_000_000)}</password>`)).toBe(`<password>${MASK}</password>`);
});
