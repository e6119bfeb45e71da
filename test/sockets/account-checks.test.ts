import { expect, test } from 'vitest';
import { check } from '../support/server.ts';

const sms = (parameters: string) =>
  `[[custom_transport.sender]]\nprotocol = "sms"\n[[custom_transport.listener]]\nprotocol = "sms"\nparameter = { ${parameters} }`;
const xmpp = (parameters: Record<string, string>) =>
  `[[transport.xmpp.sender.account]]\n${Object.entries(parameters)
    .map(([name, value]) => `parameter."transport.xmpp.${name}" = "${value}"`)
    .join('\n')}`;
const ACCOUNT = { ServerUrl: '127.0.0.1', ServerAccountUserName: 'esb', ServerAccountPassword: 'x' };

test.each([
  [sms('systemId = "esb"'), []],
  [sms('systemId = "esb", port = "smpp"'), [/^error invalid-value 12 .*"port"/]],
  [sms('systemID = "esb"'), [/^warning no-effect 12 .*"systemID"/, /^error missing 12 .*"systemId"/]],
  [sms('systemId = "$env{MYELIN_TEST_UNSET}"'), [/^warning unresolved/]],
  ['[transport.sms]\nlistener.parameter.port = "off, so not read"', []],
  [xmpp(ACCOUNT), []],
  [xmpp({ ...ACCOUNT, ServerUrl: 'a b', tls: 'false' }), [/^warning invalid-value 10 /, /^warning insecure 10 /]],
  ['[transport.xmpp]\nlistener.enable = true', [/^error missing 11 .*no account/]],
])('check reads the accounts of %s', async (toml, expected) => {
  const problems = await check({ toml });
  expect(problems.map(({ severity, code, line, message }) => `${severity} ${code} ${line} ${message}`)).toEqual(
    expected.map((pattern) => expect.stringMatching(pattern)),
  );
});
