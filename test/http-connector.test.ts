import { expect, test } from 'vitest';
import { DEAD_URL, startBackend } from './support/backend.ts';
import { answering, api } from './support/home.ts';
import { check, startServer } from './support/server.ts';

const connection = (url: string, more = '<authType>None</authType>') =>
  `<localEntry key="C"><http.init><connectionType>HTTP</connectionType><baseUrl>${url}</baseUrl>${more}<name>C</name></http.init></localEntry>`;

test('values stay values in the path, the query, the headers and the body', async () => {
  const backend = await startBackend();
  const post = `<http.post configKey="C">
    <relativePath>/items/\${payload.v}?q=\${payload.v}&amp;n=1</relativePath>
    <headers>[["X-V", "<![CDATA[\${payload["v"]}]]>"], {"X-Fixed": "yes"}]</headers>
    <requestBodyType>JSON</requestBodyType><requestBodyJson>{"copy": "\${payload.v}"}</requestBodyJson>
    <forceScAccepted>false</forceScAccepted><noKeepAlive>true</noKeepAlive>
  </http.post>`;
  const { request } = await startServer({ artifacts: [connection(`${backend.url}/v1/`), api(`${post}<respond/>`)] });
  const v = 'a/b?c&d "],["e';
  expect(JSON.parse((await request('/test/ignored', { body: JSON.stringify({ v }), method: 'PUT' })).body)).toEqual({
    copy: v,
  });
  expect(backend.requests).toMatchObject([
    {
      method: 'POST',
      url: '/v1/items/a/b%3Fc%26d%20%22%5D%2C%5B%22e?q=a%2Fb%3Fc%26d%20%22%5D%2C%5B%22e&n=1',
      headers: { 'x-v': v, 'x-fixed': 'yes', connection: expect.stringMatching(/close/i) },
    },
  ]);
  expect((await request('/test', { body: '{"v":"../admin"}' })).status).toBe(400);
  expect(backend.requests).toHaveLength(1);
});

test('a reply goes to a variable while the payload stays, and an XML body may be written inline', async () => {
  const backend = await startBackend((_request, response) =>
    response.writeHead(201, { 'Content-Type': 'application/json', 'X-Id': '7' }).end('{"ok":true}'),
  );
  const put = `<http.put configKey="C"><requestBodyType>XML</requestBodyType><requestBodyXml><n xmlns="">\${payload.n}</n></requestBodyXml>
    <responseVariable>r</responseVariable><overwriteBody>false</overwriteBody></http.put>`;
  const { request } = await startServer({
    artifacts: [
      connection(backend.url),
      api(
        put +
          answering(
            '${vars.r.payload.ok}',
            '${vars.r.attributes.statusCode}',
            "${vars.r.headers['X-Id']}",
            '${payload.n}',
          ),
      ),
    ],
  });
  expect(await request('/test', { body: '{"n":"a<b"}' })).toMatchObject({ status: 200, body: 'true|201|7|a<b' });
  expect(backend.requests[0]).toMatchObject({
    body: expect.stringMatching(/>a&lt;b<\/n>$/),
    headers: { 'content-type': expect.stringContaining('application/xml') },
  });
});

test('a connection logs in with Basic or OAuth', async () => {
  const backend = await startBackend((_request, response) => response.end('{"access_token":"granted"}'));
  const get = api('<http.get configKey="C"><relativePath>me</relativePath></http.get><respond/>');
  const basic = '<authType>Basic Auth</authType><username>u</username><password>{${configs.pw}}</password>';
  const server = await startServer({
    env: { pw: 'p', base: backend.url },
    artifacts: [connection('{${configs.base}}', basic), get],
  });
  await server.request('/test');
  const oauth = `<authType>OAuth</authType><oauthGrantType>Client Credentials</oauthGrantType><oauthAuthorizationMode>Payload</oauthAuthorizationMode>
    <clientId>i</clientId><clientSecret>s</clientSecret><tokenUrl>${backend.url}/token</tokenUrl><additionalProperties>scope:urn:all</additionalProperties>`;
  await server.deploy('0', connection(backend.url, oauth));
  await server.request('/test');
  expect(backend.requests.map(({ url, headers, body }) => `${url} ${headers.authorization ?? body}`)).toEqual([
    `/me Basic ${btoa('u:p')}`,
    '/token grant_type=client_credentials&scope=urn%3Aall&client_id=i&client_secret=s',
    '/me Bearer granted',
  ]);
});

test("a connection's mistakes are reported where it is written", async () => {
  const problems = await check({
    artifacts: [
      connection(DEAD_URL, '<authType>Basic Auth</authType><username>u</username><retryCount>many</retryCount>'),
      api('<http.get configKey="C"/>'),
    ],
  });
  expect(problems).toMatchObject([
    { file: expect.stringMatching(/0\.xml$/), severity: 'error', message: '<basicAuth> needs a <password>' },
  ]);
});

test('a connection can be traced', async () => {
  const { url } = await startBackend();
  const artifacts = [connection(url, '<trace>enable</trace>'), api('<http.get configKey="C"/><respond/>')];
  const { request, log } = await startServer({ artifacts });
  await request('/test');
  expect(log.map(({ text }) => text).join()).toContain('Start <endpoint>');
});
