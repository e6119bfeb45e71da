import http from 'node:http';
import net from 'node:net';
import { expect, test } from 'vitest';
import { makeCertificate } from '../../../test/support/certificates.ts';
import { call, recordingBackend, relayTo, startHttp } from '../../../test/support/http-runtime.ts';
import { listenForTest } from '../../../test/support/raw-socket.ts';
import { settingsOf } from '../../../test/support/settings.ts';
import { httpProxySection } from '../../settings/sections/http-proxy.ts';
import { proxyChooser } from './forward-proxy.ts';

function proxiesFor(hosts: string[], files, options = {}) {
  const choose = proxyChooser(settingsOf(files, options).settings.section(httpProxySection));
  return hosts.map((host) => choose(host)?.host);
}

test('an http: request goes to the proxy as an absolute URL, with the credentials of the settings', async () => {
  const [proxy, backend] = [await recordingBackend(), await recordingBackend()];
  const toml = `sender.proxy_host = "127.0.0.1"\nsender.proxy_port = ${proxy.port}\nsender.proxy_username = "me"\nsender.proxy_password = "pw"`;
  await call((await startHttp(relayTo(`${backend.url}/a?b`), { toml })).url, {
    headers: { 'Proxy-Authorization': 'other' },
  });
  expect(proxy.seen[0].url).toBe(`${backend.url}/a?b`);
  expect(proxy.seen[0].headersDistinct['proxy-authorization']).toEqual([`Basic ${btoa('me:pw')}`]);
  expect(backend.seen).toEqual([]);
});

test.each([
  ['pw', 200],
  ['wrong', 502],
])('an https: request is tunnelled, and only the proxy sees the password %s', async (password, status) => {
  const identity = makeCertificate();
  const backend = await recordingBackend(undefined, identity);
  const asked = [];
  const proxy = http.createServer().on('connect', (request, socket) => {
    asked.push(request.url);
    if (request.headers['proxy-authorization'] !== `Basic ${btoa('me:pw')}`)
      return void socket.end('HTTP/1.1 407 No\r\n\r\n');
    socket.write('HTTP/1.1 200 Go on\r\n\r\n');
    socket.pipe(net.connect(backend.port, '127.0.0.1').on('error', () => {})).pipe(socket);
  });
  const toml = `sender.truststore.location = "ca.pem"
    [[transport.http.secured_proxy_profile]]
    target_hosts = ["*"]
    proxy_host = "127.0.0.1"
    proxy_port = ${await listenForTest(proxy)}
    proxy_username = "me"
    proxy_password = "${password}"`;
  const { url } = await startHttp(relayTo(backend.url), { toml, files: { 'ca.pem': identity.cert } });
  expect((await call(url, { body: 'hi' })).status).toBe(status);
  expect(asked).toEqual([`127.0.0.1:${backend.port}`]);
  expect(backend.seen.map(({ headers }) => headers['proxy-authorization'])).toEqual(status === 200 ? [undefined] : []);
});

test('non-proxy hosts are wildcards or regexes, and a parameter wins over a system property', () => {
  const systemProperties = { 'http.proxyHost': 'system', 'http.nonProxyHosts': '*.a.test|.*\\.b\\.test|localhost' };
  const hosts = ['x.a.test', 'x.y.b.test', 'localhost', 'a.test', 'localhost.c.test'];
  expect(proxiesFor(hosts, '', { systemProperties })).toEqual([undefined, undefined, undefined, 'system', 'system']);
  const toml = '[transport.http]\nsender.parameter."http.proxyHost" = "own"';
  expect(proxiesFor(['a.test'], toml, { systemProperties })).toEqual(['own']);
});

test('profiles replace the single proxy, in deployment.toml and in axis2.xml', () => {
  const toml = `[transport.http]
    sender.proxy_host = "unused"
    [[transport.http.proxy_profile]]
    target_hosts = [".*\\\\.a\\\\.test"]
    bypass_hosts = ["in.a.test"]
    proxy_host = "first"`;
  expect(proxiesFor(['x.a.test', 'in.a.test', 'b.test'], toml)).toEqual(['first', undefined, undefined]);
  const axis2 = `<axisconfig><transportSender name="http"><parameter name="proxyProfiles">
    <profile><targetHosts>*</targetHosts><proxyHost>rest</proxyHost><bypass>c.test</bypass></profile>
    <profile><targetHosts>a.test, b.test</targetHosts><proxyHost>named</proxyHost></profile>
  </parameter></transportSender></axisconfig>`;
  expect(proxiesFor(['b.test', 'c.test', 'd.test'], { 'repository/conf/axis2.xml': axis2 })).toEqual([
    'named',
    undefined,
    'rest',
  ]);
});
