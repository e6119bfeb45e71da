import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { startBackend } from '../support/backend.ts';
import { soapEnvelope, soapRequest } from '../support/client.ts';
import { temporaryFolder, writeFile } from '../support/home.ts';
import { startServer } from '../support/server.ts';
import { proxyTo, quoteBackend } from '../support/soap.ts';
import {
  APPLIED,
  asymmetric,
  ENCRYPTED,
  ENFORCED,
  FOR_SERVICE,
  policyEntry,
  SIGNED,
  securedHome,
  storeOf,
  symmetric,
} from '../support/ws-security.ts';

const JARS = ['wss4j', 'xmlsec', 'commons-logging', 'commons-codec', 'slf4j-api', 'slf4j-nop'];
const ASK = soapRequest('<ask xmlns="urn:q" xmlns:B="urn:b" xmlns:a="urn:a" a:x="1" B:y="2">ACME &amp; é</ask>');
const BOTH = SIGNED + ENCRYPTED;

function startPeer(own: 'client' | 'service', other: string) {
  const store = writeFile(temporaryFolder(), 'keys.jks', storeOf(own));
  const source = fileURLToPath(new URL('./Wss4jPeer.java', import.meta.url));
  const classPath = JARS.map((name) => `/usr/share/java/${name}.jar`).join(':');
  const java = spawn('java', ['-XX:TieredStopAtLevel=1', '-cp', classPath, source, store, own, other], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  onTestFinished(() => void java.kill());
  const lines = createInterface(java.stdout)[Symbol.asyncIterator]();
  return async (operation: string, envelope: string) => {
    java.stdin.write(`${operation} ${Buffer.from(envelope).toString('base64')}\n`);
    const [actions, result] = ((await lines.next()).value ?? 'failed ').split(' ');
    return { actions, text: Buffer.from(result, 'base64').toString() };
  };
}

test("a proxy opens WSS4J's requests, and WSS4J the responses", async () => {
  const [wss4j, backend] = [startPeer('client', 'service'), await quoteBackend()];
  const bindings = {
    asymmetric: asymmetric(),
    encryptFirst: asymmetric('<sp:EncryptBeforeSigning/>'),
    symmetric: symmetric(),
    derived: symmetric('<sp:RequireDerivedKeys/>'),
  };
  for (const [binding, assertions] of Object.entries(bindings)) {
    const { request, log } = await startServer(
      securedHome('service', [policyEntry(assertions + BOTH), proxyTo('P', backend.url, ENFORCED)]),
    );
    const { body } = await request('/services/P', { ...ASK, body: (await wss4j(binding, ASK.body as string)).text });
    expect(log.filter(({ level }) => level !== 'info')).toEqual([]);
    expect(backend.requests.pop()?.body).toContain('ACME &amp; é');
    expect(body).not.toContain('81.5');
    expect(await wss4j('verify', body)).toEqual({
      actions: 'encrypted,signed',
      text: expect.stringContaining('>81.5<'),
    });
  }
});

test("WSS4J opens an endpoint's requests, and the endpoint WSS4J's replies", async () => {
  const wss4j = startPeer('service', 'client');
  const opened: object[] = [];
  const backend = await startBackend(async ({ body }, response) => {
    opened.push(await wss4j('verify', body));
    response
      .setHeader('Content-Type', 'text/xml')
      .end((await wss4j('asymmetric', soapEnvelope('<price>81.5</price>'))).text);
  });
  const bindings = [
    asymmetric(),
    asymmetric('<sp:EncryptBeforeSigning/>', 'Basic128Sha256'),
    symmetric(),
    symmetric('<sp:RequireDerivedKeys/>'),
  ];
  for (const binding of bindings) {
    const policies = [policyEntry(binding + BOTH + FOR_SERVICE), policyEntry(asymmetric() + BOTH + FOR_SERVICE, 'in')];
    const secured = APPLIED.replace('/>', ' inboundPolicy="in"/><enableAddressing/>');
    const { request } = await startServer(securedHome('client', [...policies, proxyTo('C', backend.url, '', secured)]));
    const { body } = await request('/services/C', ASK);
    expect(opened.pop()).toEqual({ actions: 'encrypted,signed', text: expect.stringContaining('ACME &amp; é') });
    expect(body).toContain('>81.5<');
  }
});
