import { hostname } from 'node:os';
import { ExportResultCode } from '@opentelemetry/core';
import { defaultResource, detectResources, envDetector, resourceFromAttributes } from '@opentelemetry/resources';
import {
  BasicTracerProvider,
  BatchSpanProcessor,
  ParentBasedSampler,
  type SpanExporter,
  TraceIdRatioBasedSampler,
} from '@opentelemetry/sdk-trace-base';
import { errorText } from '../../diagnostics/error-text.ts';
import type { Log } from '../../diagnostics/log.ts';
import type { Runtime } from '../../engine/runtime.ts';
import { version } from '../../platform/version.ts';
import { openTelemetrySection } from '../../settings/sections/telemetry.ts';
import type { Settings } from '../../settings/settings.ts';
import { Spans } from './spans.ts';
import type { SpanExport } from './spans-switch.ts';

const GRPC_PORT = 4317;
const HTTP_PORT = 4318;
/** Also the longest that a collector can hold up a shutdown. */
const EXPORT_TIMEOUT_MS = 5000;

/** Nothing is registered globally, so an extension's own OpenTelemetry is left alone. */
export async function exportSpans(runtime: Runtime): Promise<SpanExport> {
  const { settings, workers } = runtime;
  const log = runtime.log.category('telemetry');
  const { type, sample, serviceName, resource } = settings.section(openTelemetrySection);
  const exporter = type === 'log' ? logExporter(log) : reporting(await otlpExporter(settings), log);
  const own = {
    'service.name': 'myelin',
    'service.version': version(),
    'host.name': hostname(),
    'myelin.worker': workers.index,
  };
  const configured = {
    ...Object.fromEntries(resource.map(({ name, value }) => [name, value])),
    ...(serviceName && { 'service.name': serviceName }),
  };
  const share = Number.parseFloat(sample) / (sample.endsWith('%') ? 100 : 1);
  const provider = new BasicTracerProvider({
    resource: defaultResource()
      .merge(resourceFromAttributes(own))
      .merge(detectResources({ detectors: [envDetector] }))
      .merge(resourceFromAttributes(configured)),
    sampler: new ParentBasedSampler({ root: new TraceIdRatioBasedSampler(share) }),
    spanLimits: { attributeValueLengthLimit: 1024 },
    spanProcessors: [new BatchSpanProcessor(exporter, { maxQueueSize: 8192, scheduledDelayMillis: 1000 })],
  });
  new Spans(provider.getTracer('myelin', version()), settings).observe(runtime.observers);
  // A failure has been logged by the exporter.
  return { close: () => provider.shutdown().catch(() => undefined) };
}

async function otlpExporter(settings: Settings): Promise<SpanExporter> {
  const options = settings.section(openTelemetrySection);
  const isGrpcPort = (options.url ? Number(URL.parse(options.url)?.port) : options.port) === GRPC_PORT;
  const protocol = options.protocol ?? (isGrpcPort ? 'grpc' : settings.env.OTEL_EXPORTER_OTLP_PROTOCOL);
  const port = options.port ?? (protocol === 'grpc' ? GRPC_PORT : HTTP_PORT);
  const url =
    options.url ?? (options.host || options.port ? `http://${options.host ?? 'localhost'}:${port}` : undefined);
  const headers = Object.fromEntries(options.headers.map(({ name, value }) => [name, value]));
  const timeoutMillis = EXPORT_TIMEOUT_MS;
  if (protocol === 'grpc') {
    const { OTLPTraceExporter } = await import('@opentelemetry/exporter-trace-otlp-grpc');
    const metadata = new (await import('@grpc/grpc-js')).Metadata();
    for (const [name, value] of Object.entries(headers)) metadata.set(name, value);
    return new OTLPTraceExporter({ ...(url && { url }), metadata, timeoutMillis });
  }
  const { OTLPTraceExporter } = await (protocol === 'http/json'
    ? import('@opentelemetry/exporter-trace-otlp-http')
    : import('@opentelemetry/exporter-trace-otlp-proto'));
  const address = url?.replace(/^(\w+:\/\/[^/]+)\/?$/, '$1/v1/traces');
  return new OTLPTraceExporter({ ...(address && { url: address }), headers, timeoutMillis });
}

/** Logs an outage of the collector once, and its end. */
function reporting(exporter: SpanExporter, log: Log): SpanExporter {
  let isFailing = false;
  return {
    export: (spans, done) =>
      exporter.export(spans, (result) => {
        const hasFailed = result.code === ExportResultCode.FAILED;
        if (hasFailed && !isFailing)
          log.warn(`Spans are being dropped, as their export fails: ${errorText(result.error)}`);
        if (!hasFailed && isFailing) log.info('Spans are exported again');
        isFailing = hasFailed;
        done(result);
      }),
    shutdown: () => exporter.shutdown(),
  };
}

function logExporter(log: Log): SpanExporter {
  return {
    export(spans, done) {
      for (const span of spans) {
        const { traceId, spanId } = span.spanContext();
        const { name, duration, parentSpanContext, attributes, status } = span;
        const time = (duration[0] * 1e3 + duration[1] / 1e6).toFixed(1);
        const fields = { traceId, spanId, parentSpanId: parentSpanContext?.spanId, attributes, error: status.message };
        log.info(`Span "${name}" took ${time} ms`, fields);
      }
      done({ code: ExportResultCode.SUCCESS });
    },
    shutdown: async () => {},
  };
}
