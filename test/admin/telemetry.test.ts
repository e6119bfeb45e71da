import { once } from 'node:events';
import { createServer } from 'node:http2';
import type { AddressInfo } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { METRIC_HANDLER } from '../../src/settings/sections/admin.ts';
import { DEAD_URL, startBackend } from '../support/backend.ts';
import { request } from '../support/client.ts';
import { address, api } from '../support/home.ts';
import { basic, firstPassword, startManaged, startWithManagement } from '../support/management.ts';
import { scrape } from '../support/scraped.ts';
import { type LogLine, startServer } from '../support/server.ts';

const TRACE_ID = '0af7651916cd43dd8448eb211c80319c';
const CALLER = 'b7ad6b7169203331';
const traced = (log: LogLine[]) =>
  log.splice(0).flatMap(({ category, text }) => (category === 'trace' ? text.replace(/ after [\d.]+ ms/, '') : []));

test('trace logs each mediator of a flow, by attribute or by switch', async () => {
  const { admin, request, log } = await startManaged({
    artifacts: [
      api('\n<sequence key="S"/>').replace('<api ', '<api trace="enable" '),
      '<sequence name="S">\n\n<throwError type="A" errorMessage="no"/></sequence>',
    ],
  });
  await request('/test');
  const inner = [
    'Start sequence "S" at repository/1.xml:1',
    'Start <throwError> at repository/1.xml:3',
    'End <throwError> at repository/1.xml:3, with a fault: no',
    'End sequence "S" at repository/1.xml:1, with a fault: no',
  ];
  expect(traced(log)).toEqual([
    'Start <sequence> at repository/0.xml:2',
    ...inner,
    'End <sequence> at repository/0.xml:2, with a fault: no',
  ]);
  expect((await admin.call('POST', 'apis', { name: 'test', trace: 'disable' })).json).toEqual({
    message: "Disabled tracing for ('test')",
  });
  await request('/test');
  expect(traced(log)).toEqual([]);
  await admin.call('POST', 'sequences', { name: 'S', trace: 'enable' });
  await request('/test');
  expect(traced(log)).toEqual(inner);
});

test('trace on one mediator or endpoint covers only that, and needs no management port', async () => {
  const { url } = await startBackend();
  const { request, log } = await startServer({
    artifacts: [api(`<log trace="enable"/><call>${address(url, 'trace="enable"')}</call><respond/>`)],
  });
  await request('/test');
  expect(traced(log).map((line) => line.split(' at ')[0])).toEqual([
    'Start <log>',
    'End <log>',
    'Start <endpoint>',
    'End <endpoint>',
  ]);
});

test('services are always counted, and statistics adds their mediators, sequences and endpoints', async () => {
  const { admin, request } = await startManaged({
    artifacts: [
      api('<call><endpoint key="E"/></call>', '<faultSequence><respond/></faultSequence>'),
      `<endpoint name="E"><address uri="${DEAD_URL}" statistics="enable"/></endpoint>`,
    ],
  });
  await request('/test');
  const figures = async (name: string) =>
    (await admin.get('statistics')).list.find((one: { name: string }) => one.name === name);
  expect(await figures('test')).toMatchObject({ type: 'api', requests: 1, errors: 1, inFlight: 0, mediators: [] });
  expect(await figures('E')).toMatchObject({ type: 'endpoint', requests: 1, errors: 1 });
  await admin.call('POST', 'apis', { name: 'test', statistics: 'enable' });
  await request('/test');
  const { requests, mediators, p50Ms, maxMs } = await figures('test');
  expect([requests, mediators]).toMatchObject([
    2,
    [
      { element: 'call', requests: 1, errors: 1 },
      { element: 'respond', errors: 0 },
    ],
  ]);
  expect(p50Ms).toBeGreaterThan(0);
  expect(p50Ms).toBeLessThanOrEqual(maxMs);
});

test.each([
  ['flow.statistics.capture_all = true', '<respond/>', 1],
  ['flow.statistics.enable = false', '<respond statistics="enable"/>', 0],
])('[mediation] %s', async (setting, steps, count) => {
  const { admin, request } = await startManaged({ artifacts: [api(steps)], toml: `[mediation]\n${setting}` });
  await request('/test');
  expect((await admin.get('statistics')).list[0].mediators).toHaveLength(count);
});

test("upstream's handler switches the metrics on, under its names", async () => {
  const { url, admin, request } = await startManaged({
    toml: `[[synapse_handlers]]\nname = "M"\nclass = "${METRIC_HANDLER}"\n[metric_handler]\nproxy_latency_buckets = [0.000000001, 500]`,
    artifacts: [
      api('<store messageStore="M"/>'),
      '<proxy name="P"><target endpoint="E"/></proxy>',
      `<endpoint name="E"><address uri="${DEAD_URL}"/></endpoint>`,
      '<messageStore name="M"/>',
    ],
  });
  const labels = 'service_name="P",service_type="proxy"';
  expect(await scrape(admin.url)).toMatchObject({ [`wso2_integration_proxy_request_count_error_total{${labels}}`]: 0 });
  for (const path of ['/test/1', '/test/2', '/services/P']) await request(path);
  expect(await scrape(admin.url)).toMatchObject({
    [`wso2_integration_api_request_count_total{service_name="test",service_type="api",invocation_url="http://localhost:${new URL(url).port}/test"}`]: 2,
    [`wso2_integration_proxy_request_count_error_total{${labels}}`]: 1,
    [`wso2_integration_proxy_latency_seconds_bucket{${labels},le="1e-9"}`]: 0,
    [`wso2_integration_proxy_latency_seconds_bucket{${labels},le="500"}`]: 1,
    [`wso2_integration_proxy_latency_seconds_count{${labels}}`]: 1,
    [`wso2_integration_service_up{${labels}}`]: expect.closeTo(Date.now() / 1000, -3),
    'myelin_endpoint_state{endpoint="E",state="suspended"}': 1,
    'myelin_message_store_messages{store="M"}': 2,
    'myelin_capture_records_total{outcome="dropped"}': 0,
  });
  await admin.call('DELETE', 'artifacts?name=P');
  expect(await scrape(admin.url)).toMatchObject({ [`wso2_integration_service_up{${labels}}`]: 0 });
});

test('metrics are off by default, and can ask for a password', async () => {
  const path = '/metric-service/metrics';
  expect((await request((await startWithManagement()).adminUrl, path)).status).toBe(404);
  const { adminUrl, home } = await startWithManagement({
    admin: 'metrics = true',
    toml: '[prometheus_api.basic_security_handler]\nenable = true',
  });
  expect((await request(adminUrl, path)).status).toBe(401);
  expect((await request(adminUrl, path, basic('admin', firstPassword(home)))).status).toBe(200);
});

/** Sends one request through an API that calls a back end, and stops the server, which flushes its spans. */
async function relayOnce(settings: string, flags = '01', attributes = '') {
  const backend = await startBackend();
  const steps = `<log/><call>${address(`${backend.url}/in?key=hunter2`)}</call><throwError type="A" errorMessage="no"/>`;
  const { request, server, log } = await startServer({
    artifacts: [api(steps).replace('<api ', `<api ${attributes} `)],
    toml: `[opentelemetry]\n${settings}`,
  });
  const { status } = await request('/test', {
    headers: { traceparent: `00-${TRACE_ID}-${CALLER}-${flags}`, tracestate: 'a=1' },
  });
  await server.stop();
  return { status, log, sent: backend.requests[0]!.headers };
}

test("spans join the caller's trace, and the back end joins them", async () => {
  const collector = await startBackend((_, response) => response.end('{}'));
  const { sent } = await relayOnce(
    `enable = true\nprotocol = "http/json"\nurl = "${collector.url}"\nfiltered.mediator.names = "LogMediator"
    [[opentelemetry.properties]]\nname = "api-key"\nvalue = "k"`,
    '01',
    'statistics="enable"',
  );
  expect(collector.requests[0]).toMatchObject({ url: '/v1/traces', headers: { 'api-key': 'k' } });
  const spans = collector.requests.flatMap(({ body }) => JSON.parse(body).resourceSpans[0].scopeSpans[0].spans);
  const [send, call, thrown, service] = spans;
  expect(spans).toMatchObject([
    { name: 'GET', kind: 3, traceId: TRACE_ID, parentSpanId: call.spanId },
    { name: 'call', parentSpanId: service.spanId },
    { name: 'throwError', parentSpanId: service.spanId },
    { name: 'api test', kind: 2, traceId: TRACE_ID, parentSpanId: CALLER },
  ]);
  expect([thrown.status, service.status]).toEqual([
    { code: 2, message: 'no' },
    { code: 2, message: 'no' },
  ]);
  expect(service.attributes).toContainEqual({ key: 'http.response.status_code', value: { intValue: 500 } });
  expect(sent).toMatchObject({ traceparent: `00-${TRACE_ID}-${send.spanId}-01`, tracestate: 'a=1' });
  expect(JSON.stringify(spans)).not.toContain('hunter2');
});

test('protobuf is the default, and a trace that the caller does not sample is passed on but not exported', async () => {
  const collector = await startBackend((_, response) => response.end());
  const settings = `enable = true\nhost = "127.0.0.1"\nport = ${collector.port}`;
  expect((await relayOnce(settings, '00')).sent.traceparent).toMatch(new RegExp(`^00-${TRACE_ID}-\\w{16}-00$`));
  expect(collector.requests).toEqual([]);
  await relayOnce(settings);
  expect(collector.requests[0]!.headers['content-type']).toBe('application/x-protobuf');
  expect(collector.requests[0]!.bytes.toString('hex')).toContain(TRACE_ID);
});

test('spans go over gRPC too', async () => {
  const calls: { path: unknown; bytes: string }[] = [];
  const collector = createServer(async (call, answer) => {
    calls.push({ path: call.url, bytes: Buffer.concat(await call.toArray()).toString('hex') });
    answer.setHeader('content-type', 'application/grpc');
    answer.addTrailers({ 'grpc-status': '0' });
    answer.end(Buffer.alloc(5));
  });
  await once(collector.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void collector.close());
  await relayOnce(
    `enable = true\nprotocol = "grpc"\nurl = "http://127.0.0.1:${(collector.address() as AddressInfo).port}"`,
  );
  expect(calls).toEqual([
    { path: '/opentelemetry.proto.collector.trace.v1.TraceService/Export', bytes: expect.stringContaining(TRACE_ID) },
  ]);
});

test('a collector that refuses spans is logged, and with spans off the header passes untouched', async () => {
  const collector = await startBackend((_, response) => response.writeHead(400).end());
  const { log } = await relayOnce(`enable = true\nurl = "${collector.url}"`);
  expect(log.filter(({ category }) => category === 'telemetry')).toMatchObject([{ level: 'warn' }]);
  expect((await relayOnce('enable = false')).sent.traceparent).toBe(`00-${TRACE_ID}-${CALLER}-01`);
});
