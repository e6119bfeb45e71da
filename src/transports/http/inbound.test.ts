import { expect, onTestFinished, test } from 'vitest';
import { makeCertificate, makePemStore } from '../../../test/support/certificates.ts';
import { call, startHttp } from '../../../test/support/http-runtime.ts';
import { Problems } from '../../diagnostics/problems.ts';
import { Parameters } from '../../engine/parameters.ts';
import { answer } from '../../engine/response.ts';
import { parseXml } from '../../xml/reader.ts';

const at = { file: 'inbound.xml', line: 1, column: 1 };
const [server, client] = [makeCertificate(), makeCertificate({ name: 'partner' })];

async function prepare(protocol: string, values: Record<string, string>) {
  const http = await startHttp(() => false, {
    files: { 'server.pem': makePemStore(server), 'clients.pem': client.cert },
  });
  const problems = new Problems();
  const entries = Object.entries(values).map(([name, text]) => [
    name,
    text.startsWith('<') ? { text: '', xml: parseXml(text).root, at } : { text, at },
  ]);
  const parameters = new Parameters(new Map(entries), at, problems);
  const deliver = (message) => {
    message.setText(message.axis2.get('ssl.client.auth.cert.X509')?.subject ?? 'inbound');
    message.flow.run(message, answer);
  };
  const start = http.transport.prepare(
    { kind: 'inboundEndpoint', name: 'In', protocol, parameters, at, deliver },
    problems,
  );
  return { ...http, start, problems: problems.all.map(({ severity, code }) => `${severity} ${code}`) };
}

test('an inbound endpoint has its own port for as long as it runs', async () => {
  const { start, lastUrl } = await prepare('http', { 'inbound.http.port': '0' });
  const stop = await start();
  expect((await call(lastUrl('http'))).text).toBe('inbound');
  await stop();
  await expect(call(lastUrl('http'))).rejects.toThrow('ECONNREFUSED');
});

test('an HTTPS one has its own stores, and tells mediation who called', async () => {
  const { start, lastUrl } = await prepare('https', {
    'inbound.http.port': '0',
    keystore: '<KeyStore><Location>server.pem</Location></KeyStore>',
    truststore: '<TrustStore><Location>clients.pem</Location></TrustStore>',
    SSLVerifyClient: 'require',
  });
  onTestFinished(await start());
  expect((await call(lastUrl('https'), { ca: server.cert, key: client.key, cert: client.cert })).text).toBe(
    'CN=partner',
  );
  await expect(call(lastUrl('https'), { ca: server.cert })).rejects.toThrow();
});

test.each([
  [{ 'inbound.http.port': '' }, 'error missing'],
  [{ 'inbound.http.port': '70000' }, 'error invalid-value'],
  [{ 'inbound.worker.pool.size.core': '4' }, 'warning no-effect'],
  [{ SSLVerifyClinet: 'require' }, 'error invalid-value'],
  [{ keystore: '<KeyStore/>' }, 'error invalid-value'],
  [{ CertificateRevocationVerifier: '<CertificateRevocationVerifier enable="true"/>' }, 'error unsupported'],
])('the parameters %o give an %s', async (values, problem) => {
  expect((await prepare('https', { 'inbound.http.port': '0', ...values })).problems).toEqual([problem]);
});
