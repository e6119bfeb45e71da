import type { Flow } from '../../engine/flow.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { Client, Destination, Transport } from '../../engine/transport.ts';
import { quote } from '../../message/content-type.ts';
import { Fault } from '../../message/fault.ts';
import { encodingOf } from '../../message/formats/compression.ts';
import { HeaderMap } from '../../message/headers.ts';
import type { Incoming, Values } from '../../message/message.ts';
import { serialize } from '../../message/output.ts';
import { Payload } from '../../message/payload.ts';
import { percentDecode } from '../../platform/percent.ts';
import { acceptance, addressCheck, addressOf, withinTimeout } from '../common/departure.ts';
import { offeredProxy, prepareShared } from '../common/shared-listener.ts';

interface LocalAddress {
  readonly proxy: string;
  /** The path and query after the proxy's name. */
  readonly postfix: string;
}

const ADDRESS = /^local:\/(?:\/(?:[^/?]*\/)??)?(?:axis2\/?)?services\/([^/?]+)(.*)$/is;

function parseAddress(address: string): LocalAddress {
  const [, proxy, postfix = ''] = ADDRESS.exec(address) ?? [];
  if (proxy === undefined) throw new Error(`"${address}" names no proxy`);
  return { proxy: percentDecode(proxy), postfix };
}

/** Calls a proxy of this server in a flow of its own, which sees what it would see over HTTP. */
export class LocalTransport implements Transport {
  readonly checkAddress = addressCheck(parseAddress, 'local://services/NAME');
  readonly prepare = prepareShared;
  readonly #runtime: Runtime;
  /** How many local calls led to a flow. */
  readonly #hops = new WeakMap<Flow, number>();

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
  }

  async send(message: FlowMessage, destination: Destination): Promise<Incoming | undefined> {
    const address = addressOf(destination, parseAddress);
    const hops = (this.#hops.get(message.flow) ?? 0) + 1;
    const limit = this.#runtime.limits.sequenceDepth;
    if (hops > limit) {
      throw new Fault(
        `Calls of "${address.proxy}" are nested more than the ${limit} that limits.sequence_depth allows`,
      );
    }
    // Each flow may outlive the other, so neither can own a stream.
    if (message.payload.isPending) await message.collect();
    const reply = await withinTimeout(destination.timeout, () => this.#call(message, address, hops));
    return destination.isOneWay ? undefined : reply;
  }

  async #call(outer: FlowMessage, address: LocalAddress, hops: number): Promise<Incoming> {
    const proxy = offeredProxy(outer, address.proxy);
    const request = handOver(outer, ['HTTP_METHOD']);
    // A chain of calls would otherwise share one stack.
    await undefined;
    return new Promise((resolve, reject) => {
      const client: Client = {
        async respond(response) {
          if (response.payload.isPending) await response.collect();
          const reply = handOver(response, ['HTTP_SC']);
          if (!reply.axis2.has('HTTP_SC')) reply.axis2.set('HTTP_SC', response.isMadeFault ? 500 : 200);
          resolve(reply);
        },
        accept() {
          if (inner.flow.failure) outer.flow.fail(inner.flow.failure, true);
          resolve(acceptance());
        },
        fail: (fault) => reject(fault.with({ skipsHandlers: false })),
      };
      const inner = this.#runtime.newMessage(request, client);
      this.#hops.set(inner.flow, hops);
      inner.to = `/services/${encodeURIComponent(address.proxy)}${address.postfix}`;
      inner.properties.set('TRANSPORT_IN_NAME', 'local');
      inner.axis2.set('REST_URL_POSTFIX', address.postfix || (outer.axis2.get('REST_URL_POSTFIX') ?? ''));
      inner.isRest = outer.isRest;
      if (outer.isRest) inner.flow.soapVersion = undefined;
      // A response that could not be written leaves the flow failed and the client unanswered.
      inner.flow.onEnd(() => reject(inner.flow.failure ?? new Fault('The response could not be read')));
      inner.flow.witness?.entered(inner, { kind: 'proxy', name: proxy.name, protocol: 'local' });
      void inner.flow.run(inner, proxy.run);
    });
  }
}

function handOver(message: FlowMessage, kept: readonly string[]): Incoming & { axis2: Values } {
  const { body, contentType } = serialize(message);
  const headers = new HeaderMap([...message.headers.raw]);
  headers.delete('Content-Length');
  if (contentType !== undefined) headers.set('Content-Type', contentType);
  if (!message.isRest && !message.isResponse && message.outputKind === 'soap11') {
    if (message.hasNewAction || !headers.has('SOAPAction')) headers.set('SOAPAction', quote(message.action ?? ''));
  }
  const payload = new Payload(body, contentType, { encoding: encodingOf(headers.get('Content-Encoding')) });
  return { headers, payload, axis2: new Map([...message.axis2].filter(([name]) => kept.includes(name))) };
}
