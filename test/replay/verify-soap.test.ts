import { expect, test } from 'vitest';
import { startBackend } from '../support/backend.ts';
import { ALL_TRANSACTIONS, allSame, edit, storedIn, verifyHere } from '../support/captures.ts';
import { soapRequest } from '../support/client.ts';
import { address } from '../support/home.ts';
import { startServer } from '../support/server.ts';
import { proxyTo, quoteBackend } from '../support/soap.ts';
import {
  APPLIED,
  asymmetric,
  ENCRYPTED,
  ENFORCED,
  FOR_SERVICE,
  nest,
  policyEntry,
  SIGNED,
  securedHome,
} from '../support/ws-security.ts';

const MARK = '<inSequence><property name="X-New" value="1" scope="transport"/></inSequence>';
const marked = (artifact: string) => artifact.replace('<target>', `$&${MARK}`);

/** One request through a server that applies the policy to one that enforces it. */
async function captureBothSides(assertions: string) {
  const backend = await quoteBackend();
  const start = async (own: 'client' | 'service', proxy: string, more = '') => {
    const options = securedHome(own, [proxy, policyEntry(assertions + more)]);
    return { proxy, ...(await startServer({ ...options, toml: `${options.toml}\n${ALL_TRANSACTIONS}` })) };
  };
  const service = await start('service', proxyTo('P', backend.url, ENFORCED));
  const client = await start('client', proxyTo('P', `${service.url}/services/P`, '', APPLIED), FOR_SERVICE);
  expect((await client.request('/services/P', soapRequest('<q/>'))).body).toContain('81.5');
  await Promise.all([client.server.stop(), service.server.stop()]);
  return [client, service];
}

test('signatures, timestamps and user name tokens are repeated on both sides', async () => {
  const user = nest('SignedSupportingTokens', nest('UsernameToken', '<sp:HashPassword/>'));
  for (const { home, proxy } of await captureBothSides(asymmetric() + SIGNED + user)) {
    expect(await verifyHere(home)).toEqual(allSame(1));
    edit(home, 0, marked(proxy));
    expect((await verifyHere(home)).changes).toEqual(['added header X-New:  > 1']);
  }
});

test.each([
  ['alone', nest('SupportingTokens', nest('UsernameToken'))],
  ['signed', asymmetric() + SIGNED + nest('SignedSupportingTokens', nest('UsernameToken'))],
])('a plain password is masked, and its transaction is verified all the same: %s', async (_, assertions) => {
  for (const { home, proxy } of await captureBothSides(assertions)) {
    const sent = storedIn(home).flatMap(({ client, calls }) => [client!, ...calls].map(({ request }) => request.body));
    expect(sent.join().match(/PasswordText">[^<]*/g)).toEqual(['PasswordText">REDACTED']);
    expect(await verifyHere(home)).toEqual(allSame(1));
    edit(home, 0, marked(proxy));
    expect((await verifyHere(home)).changes).toEqual(['added header X-New:  > 1']);
  }
});

test('what is encrypted is skipped until its service is edited', async () => {
  for (const { home, proxy } of await captureBothSides(asymmetric() + SIGNED + ENCRYPTED)) {
    expect(await verifyHere(home)).toMatchObject({ same: 0, different: 0, skipped: 1 });
    edit(home, 0, marked(proxy));
    expect((await verifyHere(home)).changes).toContain('added header X-New:  > 1');
  }
});

test('the ids of WS-Addressing and of MTOM parts are repeated, and a changed envelope is named by its path', async () => {
  const { url } = await startBackend();
  const relay = (word: string) =>
    `<proxy name="P"><target><inSequence><header name="t:seen" xmlns:t="urn:t" value="${word}"/></inSequence>
    ${address(url, 'optimize="mtom"', '<enableAddressing/>')}</target></proxy>`;
  const { home, request, server } = await startServer({ artifacts: [relay('yes')], toml: ALL_TRANSACTIONS });
  const image = '<image xmlns:m="http://www.w3.org/2005/05/xmlmime" m:contentType="image/png">AP8NCg==</image>';
  expect((await request('/services/P', soapRequest(image))).status).toBe(200);
  await server.stop();
  expect(await verifyHere(home)).toEqual(allSame(1));

  edit(home, 0, relay('no'));
  expect((await verifyHere(home)).changes).toEqual([expect.stringMatching(/^changed \S+seen: yes > no$/)]);
});
