import { expect, test } from 'vitest';
import { startBackend } from '../support/backend.ts';
import { request, soapEnvelope, soapRequest } from '../support/client.ts';
import { startDaemon } from '../support/daemon.ts';
import { makeHome } from '../support/home.ts';
import {
  numberIn,
  numbersAt,
  proxyDoing,
  QUICK,
  reliableEndpoint,
  spoiling,
  startLink,
  upTo,
} from '../support/reliable.ts';
import { startServer } from '../support/server.ts';
import { headerText, proxyTo, wsaHeaders } from '../support/soap.ts';
import { APPLIED, ENFORCED, FOR_SERVICE, nest, policyEntry, securedHome } from '../support/ws-security.ts';

// Each request has a connection of its own, and the workers take connections in turn.
test('two workers share their nonces, their sequences and the replies that they wait for', async () => {
  const backend = await startBackend();
  const late = await startBackend(({ body }, response) => {
    response.writeHead(202).end();
    const replyTo = new URL(headerText(body, 'ReplyTo')!);
    const header = wsaHeaders({ RelatesTo: headerText(body, 'MessageID')! });
    return request(replyTo.origin, replyTo.pathname, {
      ...soapRequest(''),
      body: soapEnvelope(`<n>${numberIn(body)}</n>`, header),
    });
  });
  const policy = policyEntry(nest('SupportingTokens', nest('UsernameToken', '<sp:HashPassword/>')) + FOR_SERVICE);
  const artifacts = [
    policy,
    proxyTo('Secure', backend.url, ENFORCED),
    proxyTo('D', backend.url, '<enableRM/>'),
    proxyTo('Late', late.url, '', '<enableAddressing separateListener="true"/>'),
  ];
  const daemon = await startDaemon(
    makeHome({ ...securedHome('service', artifacts), server: 'workers = 2\nhostname = "127.0.0.1"' }),
  );
  const ask = (n: number) => soapRequest(`<n>${n}</n>`);

  const link = await startLink(`${daemon.url}/services/D`);
  link.fate = spoiling().fate;
  const each = `<iterate expression="//n"><target><sequence><call>${reliableEndpoint(link.url)}</call></sequence></target></iterate>`;
  const source = await startServer({ artifacts: [proxyDoing(each)], toml: QUICK });
  await source.request(
    '/services/S',
    soapRequest(
      `<all>${upTo(60)
        .map((n) => `<n>${n}</n>`)
        .join('')}</all>`,
    ),
  );
  expect(numbersAt(backend)).toEqual(upTo(60));

  const replies = await Promise.all(upTo(8).map((n) => daemon.request('/services/Late', ask(n))));
  expect(replies.map(({ body }) => numberIn(body))).toEqual(upTo(8));

  const wire = await startBackend((_, response) => response.writeHead(202).end());
  await (await startServer(securedHome('client', [policy, proxyTo('C', wire.url, '', APPLIED)]))).request(
    '/services/C',
    ask(1),
  );
  const copies = upTo(8).map(() => daemon.request('/services/Secure', { ...ask(1), body: wire.requests[0].body }));
  expect((await Promise.all(copies)).filter(({ status }) => status === 200)).toHaveLength(1);
});
