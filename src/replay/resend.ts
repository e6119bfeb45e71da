import { errorText } from '../diagnostics/error-text.ts';
import { silentLog } from '../diagnostics/log.ts';
import { collectStream } from '../message/content.ts';
import { pause } from '../platform/pause.ts';
import { limitsSection } from '../settings/sections/limits.ts';
import type { Settings } from '../settings/settings.ts';
import { type Origin, originOf, originText, requestTarget } from '../transports/http/target.ts';
import { SenderTls } from '../transports/http/tls/client.ts';
import { HttpClient } from '../transports/http/wire/client.ts';
import { openRoute } from '../transports/http/wire/connector.ts';
import { type Call, type Capture, isHttpUrl, type Request, type Response } from './capture.ts';
import { Comparer } from './compare/messages.ts';
import { headerLines, headerPairs, isFramingHeader, splitUrl, unframedBody } from './content.ts';
import { Redactor } from './redact/redactor.ts';
import { hasMask } from './redact/secrets.ts';
import { findingOf, type Verdict, verdictOf } from './report/difference.ts';
import type { Selectors } from './selectors.ts';
import { type Supplied, withSupplied } from './supplied.ts';

interface ResendOptions {
  readonly target: string;
  readonly supplied: Supplied;
  readonly ignored: Selectors;
  readonly comparesHeaders: boolean;
  readonly concurrency: number;
  /** Requests a second. */
  readonly rate: number | undefined;
  /** Keeps the captured pauses, divided by this. */
  readonly speed: number | undefined;
  readonly timeout: number;
  warn(text: string): void;
}

/** A captured request, made ready for the target. */
export interface Resend {
  readonly capture: Capture;
  readonly call: Call;
  readonly request: Request;
}

export type ResendResult = Verdict & { readonly failure?: string };

/** The store is in the order in which captures ended. Looking this far ahead restores that in which requests left. */
const LOOKAHEAD = 1000;
const LOOKAHEAD_BYTES = 64 * 1024 * 1024;
const NEVER_LEFT = /^(connect|connect-timeout|101503)$/;

const timeOf = ({ capture, call }: Resend): number => capture.time + call.start;

/** Sends captured back-end requests to one server. */
export class Resender {
  readonly #options: ResendOptions;
  readonly #settings: Settings;
  readonly #origin: Origin;
  readonly #prefix: string;
  readonly #comparer: Comparer;
  readonly #redactor: Redactor;
  readonly #warned = new Set<string>();

  constructor(settings: Settings, options: ResendOptions) {
    const { target } = options;
    if (!isHttpUrl(target) || /[?#]/.test(target))
      throw new Error('--target needs an http:// or https:// URL with no query');
    this.#options = options;
    this.#settings = settings;
    this.#origin = originOf(target);
    this.#prefix = requestTarget(target.slice(originText(target).length)).replace(/\/+$/, '');
    this.#comparer = new Comparer(options.ignored);
    this.#redactor = Redactor.of(settings);
  }

  *plan(captures: Iterable<Capture>): Generator<Resend, void> {
    const ahead: Resend[] = [];
    let bytes = 0;
    for (const capture of captures) {
      for (const call of capture.calls) {
        // An attempt that found no server would now arrive, and so would its retry.
        if (!isHttpUrl(call.request.url) || NEVER_LEFT.test(String(call.failure?.code))) continue;
        const resend = { capture, call, request: this.#prepare(call.request, capture.isMasked) };
        ahead.splice(ahead.findLastIndex((other) => timeOf(other) <= timeOf(resend)) + 1, 0, resend);
        bytes += sizeOf(resend);
      }
      while (ahead.length > LOOKAHEAD || bytes > LOOKAHEAD_BYTES) {
        bytes -= sizeOf(ahead[0]!);
        yield ahead.shift()!;
      }
    }
    yield* ahead;
  }

  async sendAll(plan: Iterable<Resend>, report: (result: ResendResult) => void): Promise<void> {
    const { concurrency, timeout } = this.#options;
    const { host, port, isSecure } = this.#origin;
    const tls = isSecure ? new SenderTls(this.#settings, silentLog) : undefined;
    const route = { host, port, connectTimeoutMs: timeout, tls: tls && (async () => tls.optionsFor(host, port)) };
    const client = new HttpClient({
      maxHeadBytes: this.#settings.section(limitsSection).headBytes,
      socketTimeoutMs: timeout,
      maxConnections: concurrency,
      connect: (onread, signal) => openRoute(route, onread, signal),
    });
    const pace = this.#pacer();
    const running = new Set<Promise<void>>();
    let freed = (): void => {};
    try {
      for (const resend of plan) {
        if (resend.request.form === 'missing') {
          report({ ...verdictOf(resend.capture, [], resend.call.request), skipped: 'its body was not kept' });
          continue;
        }
        while (running.size >= concurrency)
          await new Promise<void>((resolve) => {
            freed = resolve;
          });
        await pace(resend);
        const sending = this.#send(client, resend)
          .then(report)
          .finally(() => {
            running.delete(sending);
            freed();
          });
        running.add(sending);
      }
      await Promise.all(running);
    } finally {
      client.retire();
      tls?.close();
    }
  }

  #pacer(): (resend: Resend) => Promise<void> | undefined {
    const { rate, speed } = this.#options;
    let due: number | undefined;
    let last = 0;
    return (resend) => {
      const now = performance.now();
      const time = timeOf(resend);
      const gap = rate ? 1000 / rate : speed ? Math.max(0, time - last) / speed : 0;
      // After a stall it does not catch up in a burst.
      due = due === undefined ? now : Math.max(due + gap, now - 20);
      last = Math.max(last, time);
      return due > now ? pause(due - now) : undefined;
    };
  }

  #prepare(captured: Request, isMasked: boolean): Request {
    const { base, authority, authorization } = this.#origin;
    const own = headerPairs(captured.headers).filter(([name]) => !/^(host|proxy-authorization)$/i.test(name));
    const located = [['Host', authority], ...own.filter(([name]) => !authorization || !/^authorization$/i.test(name))];
    if (authorization) located.push(['Authorization', authorization]);
    const url = base + this.#prefix + captured.url.slice(splitUrl(captured.url).origin.length);
    const request = withSupplied(
      { ...captured, url, headers: headerLines(located.flat()) },
      this.#options.supplied,
      true,
    );
    const headers = headerPairs(request.headers).filter(([name, value]) => {
      if (!isMasked || !hasMask(value)) return !isFramingHeader(name);
      this.#warnOnce(`The header ${name} was masked and is left out; supply it with --header.`);
      return false;
    });
    if (isMasked && hasMask(request.url))
      this.#warnOnce('A masked part of a URL is sent as its mask; --query supplies a parameter.');
    if (isMasked && request.body && hasMask(request.body))
      this.#warnOnce('Masked parts of bodies are sent as their masks.');
    return { ...request, headers: headerLines(headers.flat()) };
  }

  async #send(client: HttpClient, { capture, call, request }: Resend): Promise<ResendResult> {
    try {
      const response = await this.#exchange(client, request);
      if (!call.response) return verdictOf(capture, [], call.request);
      const both = { ...capture, client: undefined, calls: [call, { ...call, request, response }] };
      const [was, is] = this.#redactor.redact(both).calls.map((one) => one.response!);
      const changes = this.#comparer
        .responses(was!, is!)
        .filter(({ path }) => this.#options.comparesHeaders || !/^(reason$|header (?!content-type$))/i.test(path));
      return verdictOf(
        capture,
        changes.map((change) => findingOf('answer', change)),
        call.request,
      );
    } catch (error) {
      return { ...verdictOf(capture, [], call.request), failure: errorText(error) };
    }
  }

  #exchange(client: HttpClient, request: Request): Promise<Response> {
    const { method, url, headers } = request;
    const { bodyBytes } = this.#settings.section(limitsSection);
    return new Promise((resolve, failed) => {
      client.send({
        method,
        head: `${method} ${url.slice(this.#origin.base.length)} HTTP/1.1\r\n${headers}`,
        body: unframedBody(request),
        timeoutMs: this.#options.timeout,
        failed,
        answered(head, content) {
          const done = (body: Buffer | undefined): void =>
            resolve({
              status: head.status,
              reason: head.reason,
              headers: headerLines(head.headers),
              body,
              form: 'whole',
            });
          if (content === undefined || Buffer.isBuffer(content)) done(content);
          else
            void collectStream(content, bodyBytes, () => undefined)
              .then(done, failed)
              .finally(() => content.destroy());
        },
      });
    });
  }

  #warnOnce(text: string): void {
    if (this.#warned.has(text) || this.#warned.size > 100) return;
    this.#warned.add(text);
    this.#options.warn(text);
  }
}

function sizeOf({ call }: Resend): number {
  return (call.request.body?.length ?? 0) + (call.response?.body?.length ?? 0);
}
