import { defineSection, type Key, key } from '../spec.ts';

const UPSTREAM_BUCKETS = ['0.19', '0.2', '0.25', '0.3', '0.35', '0.4', '0.5', '0.6', '1', '5'];

function buckets(name: string, noun: string): Key<readonly string[]> {
  return key.list(`metric_handler.${name}_latency_buckets`, `The upper bounds for ${noun}, in seconds.`, {
    default: UPSTREAM_BUCKETS,
  });
}

export const metricsSection = defineSection({
  table: '',
  summary: 'Prometheus metrics. See [telemetry](telemetry.md).',
  keys: {
    enable: key.boolean('admin.metrics', "Serves `/metric-service/metrics`. Upstream's `MetricHandler` does too.", {
      aliases: ['-DenablePrometheusApi'],
    }),
    needsLogin: key.boolean('prometheus_api.basic_security_handler.enable', "Asks for a management user's password.", {
      default: false,
      security: true,
    }),
    needsAdmin: key.boolean('prometheus_api.authorization_handler.enable', "Asks for an administrator's.", {
      default: false,
      security: true,
    }),
    apiBuckets: buckets('api', 'APIs'),
    proxyBuckets: buckets('proxy', 'proxies'),
    inboundBuckets: buckets('inbound_endpoint', 'inbound endpoints'),
    dataServiceBuckets: key.noEffect('metric_handler.data_service_latency_buckets', 'there are no data services'),
  },
  check(values, report) {
    for (const field of ['apiBuckets', 'proxyBuckets', 'inboundBuckets'] as const) {
      const bounds = values[field].map(Number);
      if (!bounds.every((bound, index) => Number.isFinite(bound) && bound > (bounds[index - 1] ?? 0)))
        report.error(field, 'invalid-value', 'the buckets must be positive numbers, in rising order');
    }
  },
});

const lowLevel = (name: string): { aliases: string[] } => ({ aliases: [`synapse_properties.${name}`] });

const pair = {
  name: key.string('name', 'Its name.', { required: true }),
  value: key.string('value', 'Its value.', { required: true }),
};

export const openTelemetrySection = defineSection({
  table: 'opentelemetry',
  summary: 'Spans, exported over OTLP. See [telemetry](telemetry.md).',
  keys: {
    enable: key.boolean('enable', 'Makes and exports spans.', { default: false, ...lowLevel('opentelemetry.enable') }),
    type: key.choice('type', '`log` writes the spans to the log instead.', ['otlp', 'jaeger', 'zipkin', 'log'], {
      default: 'otlp',
    }),
    protocol: key.choice('protocol', '`http` is `http/protobuf`.', ['http', 'http/protobuf', 'http/json', 'grpc'], {
      ...lowLevel('opentelemetry.protocol'),
    }),
    url: key.string('url', "The collector. With no `host` either, the SDK's `OTEL_EXPORTER_OTLP_*` variables apply.", {
      pattern: { matches: /^https?:\/\/[^\s/]+/, expected: 'an http or https URL' },
      ...lowLevel('opentelemetry.url'),
    }),
    host: key.string('host', "The collector's host, in place of `url`.", lowLevel('opentelemetry.host')),
    port: key.port('port', 'Its port: 4318, or 4317 for gRPC.', lowLevel('opentelemetry.port')),
    serviceName: key.string('service_name', 'The `service.name`: by default `OTEL_SERVICE_NAME`, or `myelin`.', {
      aliases: ['opentelemetry.service.name', 'synapse_properties.opentelemetry.service.name'],
    }),
    sample: key.string('sample', "The share of new traces that is kept. A caller's decision is followed.", {
      default: '1',
      pattern: { matches: /^(?:0?\.\d+|[01](?:\.0*)?|(?:100|\d\d?(?:\.\d+)?)%)$/, expected: 'a share such as "10%"' },
    }),
    headers: key.tables('properties', 'Headers for the collector, such as an API key.', pair),
    resource: key.tables('resource_attributes', 'Attributes of every span.', pair),
    skippedMediators: key.list('filtered.mediator.names', 'Mediators that get no span, such as `LogMediator`.', {
      default: [],
    }),
    taggedHeaders: key.list('custom.span.header.tags', "Request headers to copy to a service's span.", { default: [] }),
    upstream: key.noEffect('logs', 'only spans are exported', {
      aliases: ['opentelemetry.class', 'opentelemetry.metric.push.interval.seconds'],
    }),
  },
  check({ enable, type }, report) {
    if (enable && (type === 'zipkin' || type === 'jaeger')) {
      const hint = 'Set type = "otlp", and url to its OTLP port or to a collector.';
      report.warn('type', 'unsupported', `no spans are exported: ${type}'s own protocol is not supported`, hint);
    }
  },
});
