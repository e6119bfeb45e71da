import type { Observable } from '../message/host.ts';
import type { Call, Capture, Details, Open, Plain, Request, Response } from './capture.ts';
import { headerLines, headerPairs } from './content.ts';
import { fromPlain, mapValues, toPlain } from './plain-values.ts';

export type Part = Open<Request> | Open<Response>;

type Copy = Open<Capture> & { readonly calls: Open<Call>[] };

/** A copy of a capture whose messages can be changed in place. Fields are copied by name, which is faster than a spread. */
export class Draft {
  /** Its requests and responses, and those that it has observed, such as a cache's entry. */
  readonly parts: Part[] = [];
  readonly #copy: Copy;
  readonly #originals: (Buffer | undefined)[] = [];
  readonly #writeBacks: (() => void)[] = [];

  constructor({ id, time, duration, service, version, isMasked, client, calls, details }: Capture) {
    this.#copy = {
      id,
      time,
      duration,
      service,
      version,
      isMasked,
      client: client && {
        source: client.source,
        protocol: client.protocol,
        address: client.address,
        request: this.#request(client.request),
        response: this.#response(client.response),
      },
      calls: calls.map((call) => this.#call(call)),
      details: details?.tape ? this.#details(details) : details,
    };
  }

  finish(): Copy {
    this.#shareBodies();
    for (const writeBack of this.#writeBacks) writeBack();
    return this.#copy;
  }

  #call({ stretch, start, duration, timeout, order, request, response, failure }: Call): Call {
    return {
      stretch,
      start,
      duration,
      timeout,
      order,
      request: this.#request(request),
      response: this.#response(response),
      failure,
    };
  }

  #request({ method, url, headers, body, form }: Request): Request {
    return this.#add({ method, url, headers, body, form });
  }

  #response(response: Response | undefined): Response | undefined {
    if (!response) return undefined;
    const { status, reason, headers, body, form } = response;
    return this.#add({ status, reason, headers, body, form });
  }

  #add<T extends Part>(part: T): T {
    this.parts.push(part);
    this.#originals.push(part.body);
    return part;
  }

  #details(details: Details): Details {
    const tape = mapValues(details.tape!, (stretch) =>
      stretch.observed
        ? { ...stretch, observed: stretch.observed.map(([key, plain]) => this.#observation(key, plain)) }
        : stretch,
    );
    return { ...details, tape };
  }

  #observation(key: string, plain: Plain): [string, Plain] {
    const observation: [string, Plain] = [key, plain];
    if (typeof plain !== 'object' || plain === null || !('body' in plain)) return observation;
    const entry = fromPlain(plain) as Record<string, Observable>;
    const { headers, body } = entry;
    if (!Array.isArray(headers) || !Buffer.isBuffer(body)) return observation;
    const part = this.#response({ status: 0, reason: '', headers: headerLines(headers), body, form: 'whole' })!;
    this.#writeBacks.push(() => {
      observation[1] = toPlain({
        ...entry,
        headers: headerPairs(part.headers).flat(),
        body: part.body ?? Buffer.alloc(0),
      });
    });
    return observation;
  }

  /** A body that passed through stays one Buffer, so that the store keeps it once. */
  #shareBodies(): void {
    let changed: Map<Buffer | undefined, Buffer> | undefined;
    for (let i = 0; i < this.parts.length; i++) {
      const part = this.parts[i]!;
      const original = this.#originals[i];
      if (!part.body || part.body === original) continue;
      changed ??= new Map();
      const twin = changed.get(original);
      if (twin?.equals(part.body)) part.body = twin;
      else changed.set(original, part.body);
    }
  }
}
