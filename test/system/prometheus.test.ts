import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { DEAD_URL } from '../support/backend.ts';
import { request } from '../support/client.ts';
import { api } from '../support/home.ts';
import { startWithManagement } from '../support/management.ts';

const promtool = (input: string) => spawnSync('promtool', ['check', 'metrics'], { input, encoding: 'utf8' });

test('promtool parses the metrics and has no remarks, whatever the artifacts are called', async () => {
  const server = await startWithManagement({
    admin: 'metrics = true',
    toml: '[mediation]\nflow.statistics.capture_all = true',
    artifacts: [
      api('<store messageStore="M"/><sequence key="S"/>').replace('name="test"', 'name="a&quot;b\\c,é"'),
      '<sequence name="S"><respond/></sequence>',
      '<proxy name="P"><target endpoint="E"/></proxy>',
      `<endpoint name="E"><address uri="${DEAD_URL}"/></endpoint>`,
      '<messageStore name="M"/>',
      `<inboundEndpoint name="I" protocol="http" sequence="S" suspend="true">
        <parameters><parameter name="inbound.http.port">1</parameter></parameters></inboundEndpoint>`,
    ],
  });
  for (const path of ['/test', '/services/P', '/none']) await server.request(path);
  const { body } = await request(server.adminUrl, '/metric-service/metrics');
  expect(body).toContain('wso2_integration_api_latency_seconds_count{service_name="a\\"b\\\\c,é"');
  expect(promtool(body)).toMatchObject({ status: 0, stdout: '', stderr: '' });
  expect(promtool(`${body}not a metric\n`).status).not.toBe(0);
});
