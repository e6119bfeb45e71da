import {
  type Attributes,
  type Context,
  ROOT_CONTEXT,
  type Span,
  SpanKind,
  SpanStatusCode,
  type TextMapGetter,
  type TextMapSetter,
  type Tracer,
  trace,
} from '@opentelemetry/api';
import { W3CTraceContextPropagator } from '@opentelemetry/core';
import type { Flow } from '../../engine/flow.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Observers, SendObserver, SubjectObserver } from '../../engine/observation.ts';
import type { Service } from '../../engine/service.ts';
import { schemeOf } from '../../engine/transports.ts';
import { Fault } from '../../message/fault.ts';
import type { HeaderMap } from '../../message/headers.ts';
import { openTelemetrySection } from '../../settings/sections/telemetry.ts';
import type { Settings } from '../../settings/settings.ts';
import { Responder } from '../../transports/http/responder.ts';
import { maskText } from '../masking.ts';
import { mediatorName } from '../mediator-name.ts';
import { shownAddress } from './shown-address.ts';

const propagator = new W3CTraceContextPropagator();
const getter: TextMapGetter<HeaderMap> = { get: (headers, name) => headers.get(name), keys: () => propagator.fields() };
const setter: TextMapSetter<HeaderMap> = { set: (headers, name, value) => headers.set(name, value) };

/** A span for each service that a message enters and each send, and for each mediator where `statistics` is on. */
export class Spans {
  readonly #tracer: Tracer;
  readonly #skipped: ReadonlySet<string>;
  readonly #taggedHeaders: readonly string[];
  /** The span of the service that a flow entered last. */
  readonly #ofFlow = new WeakMap<Flow, Context>();
  /** The mediator that a message is in. A copy starts under its service again. */
  readonly #ofMessage = new WeakMap<FlowMessage, Context | undefined>();

  constructor(tracer: Tracer, settings: Settings) {
    const { skippedMediators, taggedHeaders } = settings.section(openTelemetrySection);
    this.#tracer = tracer;
    this.#skipped = new Set(skippedMediators.map((name) => name.toLowerCase()));
    this.#taggedHeaders = taggedHeaders;
  }

  observe(observers: Observers): void {
    observers.services.push((message, service) => this.#enter(message, service));
    observers.subjects.push(this.#mediate);
    observers.wrapSends(this.#send);
  }

  #contextOf(message: FlowMessage): Context | undefined {
    return this.#ofMessage.get(message) ?? this.#ofFlow.get(message.flow);
  }

  #enter(message: FlowMessage, { kind: type, name }: Service): void {
    const { flow, headers } = message;
    const inner = this.#contextOf(message);
    const parent = inner ?? propagator.extract(ROOT_CONTEXT, headers, getter);
    const kind =
      inner || type === 'task'
        ? SpanKind.INTERNAL
        : flow.client instanceof Responder
          ? SpanKind.SERVER
          : SpanKind.CONSUMER;
    const span = this.#tracer.startSpan(`${type} ${name}`, { kind }, parent);
    this.#ofFlow.set(flow, trace.setSpan(parent, span));
    if (!span.isRecording()) return;
    span.setAttributes({
      'myelin.artifact.type': type,
      'myelin.artifact.name': name,
      'myelin.message.id': message.logFields.messageId,
    });
    if (kind === SpanKind.SERVER) span.setAttributes(this.#requestAttributes(message));
    flow.onEnd(() => {
      const status = flow.client instanceof Responder && flow.client.status;
      if (status) span.setAttribute('http.response.status_code', status);
      end(span, flow.firstFault ?? flow.failure);
    });
  }

  #requestAttributes({ axis2, headers, properties, to }: FlowMessage): Attributes {
    const tagged = this.#taggedHeaders.map((name) => [`http.request.header.${name.toLowerCase()}`, headers.get(name)]);
    return {
      'http.request.method': String(axis2.get('HTTP_METHOD')),
      'url.scheme': String(properties.get('TRANSPORT_IN_NAME')),
      'url.path': to && shownAddress(to),
      'client.address': axis2.get('REMOTE_ADDR')?.toString(),
      ...Object.fromEntries(tagged),
    };
  }

  readonly #mediate: SubjectObserver = (subject, message, { statistics }) => {
    const { element, artifact, isWhole } = subject;
    const parent = statistics ? this.#contextOf(message) : undefined;
    if (!parent || !trace.getSpan(parent)?.isRecording()) return undefined;
    if ([element, mediatorName(element)].some((name) => this.#skipped.has(name.toLowerCase()))) return undefined;
    const { file, line } = subject.at();
    const attributes = { 'myelin.artifact.name': artifact.name, 'code.file.path': file, 'code.line.number': line };
    const span = this.#tracer.startSpan(isWhole ? `${element} ${artifact.name}` : element, { attributes }, parent);
    const outer = this.#ofMessage.get(message);
    this.#ofMessage.set(message, trace.setSpan(parent, span));
    return (ending) => {
      this.#ofMessage.set(message, outer);
      end(span, 'error' in ending ? ending.error : undefined);
    };
  };

  readonly #send: SendObserver = async (message, { address, isOneWay }, send) => {
    const parent = this.#contextOf(message);
    // The server's own requests, for a WSDL or a token, belong to no trace.
    if (!parent) return send();
    const scheme = schemeOf(address) ?? '';
    const isHttp = scheme === 'http' || scheme === 'https';
    const method = isHttp ? String(message.axis2.get('HTTP_METHOD') ?? 'POST') : undefined;
    const kind = isOneWay && !isHttp ? SpanKind.PRODUCER : SpanKind.CLIENT;
    const attributes = { 'url.full': shownAddress(address), 'http.request.method': method };
    const span = this.#tracer.startSpan(method ?? `send ${scheme}`, { kind, attributes }, parent);
    propagator.inject(trace.setSpan(parent, span), message.headers, setter);
    try {
      const reply = await send();
      const status = isHttp ? Number(reply?.axis2?.get('HTTP_SC')) : Number.NaN;
      if (status) span.setAttribute('http.response.status_code', status);
      if (status >= 400) span.setStatus({ code: SpanStatusCode.ERROR }).setAttribute('error.type', String(status));
      span.end();
      return reply;
    } catch (error) {
      end(span, error);
      throw error;
    }
  };
}

function end(span: Span, error: unknown): void {
  if (error !== undefined) {
    const { code, message } = Fault.from(error);
    span.setStatus({ code: SpanStatusCode.ERROR, message: maskText(message.slice(0, 1024)) });
    span.setAttribute('error.type', String(code));
  }
  span.end();
}
