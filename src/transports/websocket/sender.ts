import { once } from 'node:events';
import { WebSocket } from 'ws';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { SEQUENCES } from '../../engine/kinds.ts';
import { NO_CLIENT, type Runtime } from '../../engine/runtime.ts';
import type { Destination } from '../../engine/transport.ts';
import { ErrorCode, Fault } from '../../message/fault.ts';
import type { Incoming } from '../../message/message.ts';
import { valueText } from '../../message/values.ts';
import { senderSettings, wssSection } from '../../settings/sections/websocket.ts';
import { arrive, incomingOf } from '../common/arrival.ts';
import { tlsConnectOptions } from '../common/client-tls.ts';
import { type BrokerConnection, CONNECT_TIMEOUT_MS, Lifeline } from '../common/connections.ts';
import { addressOf, connectionFault, withinTimeout } from '../common/departure.ts';
import { ConnectionPool } from '../common/pool.ts';
import { parseAddress } from './address.ts';
import { Channel, CloseCode, type Frame } from './channel.ts';
import { contentOf, frameOf, isHandshake, mark, markFrame, NO_CONTENT, TARGET_HANDSHAKE } from './frames.ts';
import { type Outflow, runOutflow } from './outflow.ts';
import { type Subscriber, subscriberOf } from './subscriber.ts';

interface Target {
  readonly url: string;
  readonly label: string;
  readonly isSecure: boolean;
  readonly headers: Readonly<Record<string, string>>;
  /** Of the frames that come back. */
  readonly contentType: string | undefined;
}

interface SharedConnection extends BrokerConnection {
  readonly channel: Channel;
}

const NORMAL = { code: CloseCode.normal, reason: '' };

export class Sender {
  readonly #runtime: Runtime;
  readonly #pool = new ConnectionPool((target: Target) => this.#openShared(target));

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
  }

  async send(message: FlowMessage, destination: Destination): Promise<Incoming | undefined> {
    const target = this.#targetOf(addressOf(destination, parseAddress), message);
    const subscriber = subscriberOf(message);
    const frame = await frameOf(message);
    if (subscriber) {
      await withinTimeout(destination.timeout, async () => {
        const channel = await subscriber.backend(target.url, () => this.#openFor(subscriber, target));
        if (!isHandshake(message)) await write(channel, frame, target);
      });
      return undefined;
    }
    if (!destination.isOneWay) return withinTimeout(destination.timeout, (signal) => this.#ask(target, frame, signal));
    await this.#pool.use(target, destination.timeout, ({ channel }) => channel.send(frame));
    return undefined;
  }

  close(): Promise<void> {
    return this.#pool.close();
  }

  #targetOf(url: URL, { axis2 }: FlowMessage): Target {
    const isSecure = url.protocol === 'wss:';
    const { headerPrefix } = senderSettings(this.#runtime.settings, isSecure);
    const headers = [...axis2]
      .filter(([name]) => name.startsWith(headerPrefix))
      .map(([name, value]) => [name.slice(headerPrefix.length), valueText(value).replace(/\p{Cc}/gu, ' ')]);
    const type = axis2.get('websocket.accept.contenType') ?? axis2.get('websocket.accept.contentType');
    const contentType = type === undefined ? undefined : valueText(type);
    return { url: url.href, label: url.origin, isSecure, headers: Object.fromEntries(headers), contentType };
  }

  /** The server's own outflow. Upstream's stock files name one whether or not it is deployed. */
  #usualOutflow({ isSecure }: Target): Outflow {
    const { settings, configuration } = this.#runtime;
    const { sequence = 'outflowDispatchSeq', faultSequence = 'outflowFaultSeq' } = senderSettings(settings, isSecure);
    const deployed = (key: string): string | undefined => (configuration.find(SEQUENCES, key) ? key : undefined);
    return { name: undefined, sequence: deployed(sequence), faultSequence: deployed(faultSequence) };
  }

  /** `greet` runs once the back end has accepted, ahead of its first frame. */
  async #open(target: Target, handle: (frame: Frame) => Promise<void>, greet?: () => Promise<void>): Promise<Channel> {
    const { settings, limits, log } = this.#runtime;
    const { trustStore: location, trustStorePassword: password } = settings.section(wssSection);
    const trustStore = location === undefined ? undefined : { location, password };
    let socket: WebSocket;
    try {
      const host = new URL(target.url).hostname.replace(/^\[|\]$/g, '');
      const tls: object = target.isSecure ? tlsConnectOptions({ trustStore }, host, settings) : {};
      const options = { headers: target.headers, maxPayload: limits.frameBytes, handshakeTimeout: CONNECT_TIMEOUT_MS };
      socket = new WebSocket(target.url, { ...tls, ...options, perMessageDeflate: false });
    } catch (error) {
      // Such as a bad header name, which says nothing about the back end.
      throw Fault.from(error);
    }
    const channel = new Channel(socket, target.label, log.category('websocket'), handle);
    if (greet) socket.once('open', () => channel.enqueue(greet));
    await once(socket, 'open').catch((error: unknown) => Promise.reject(connectionFault(error, target.label)));
    return channel;
  }

  #openFor(subscriber: Subscriber, target: Target): Promise<Channel> {
    const { source, sequence, faultSequence, contentType } = subscriber.config;
    const usual = this.#usualOutflow(target);
    const outflow = {
      name: source.name,
      sequence: sequence ?? usual.sequence,
      faultSequence: faultSequence ?? usual.faultSequence,
    };
    const handle = (frame: Frame): Promise<void> => {
      const message = subscriber.newMessage(contentOf(frame, target.contentType ?? contentType));
      markFrame(message, frame);
      return runOutflow(message, outflow);
    };
    return this.#open(target, handle, () => {
      const message = subscriber.newMessage(NO_CONTENT);
      mark(message, TARGET_HANDSHAKE);
      return runOutflow(message, outflow);
    });
  }

  async #openShared(target: Target): Promise<SharedConnection> {
    const channel = await this.#open(target, async (frame) => {
      const outflow = this.#usualOutflow(target);
      if (!outflow.sequence) return;
      const arrival = { ...contentOf(frame, target.contentType), transport: target.isSecure ? 'wss' : 'ws' };
      const message = arrive(this.#runtime, arrival, NO_CLIENT);
      markFrame(message, frame);
      await runOutflow(message, outflow);
    });
    const lifeline = new Lifeline();
    channel.socket.once('close', () => lifeline.cut(new Error('the connection was closed')));
    return {
      channel,
      lifeline,
      async close() {
        channel.close(NORMAL);
        await channel.finished;
      },
    };
  }

  /** Frames carry no correlation, so a request has a connection of its own, whose first frame is the reply. */
  async #ask(target: Target, request: Frame, signal: AbortSignal): Promise<Incoming> {
    let take: (frame: Frame) => void = () => {};
    const first = new Promise<Frame>((resolve) => {
      take = resolve;
    });
    const channel = await this.#open(target, async (frame) => take(frame));
    if (signal.aborted) channel.close(NORMAL);
    signal.addEventListener('abort', () => channel.close(NORMAL));
    await write(channel, request, target);
    const reply = await Promise.race([first, channel.finished]);
    if ('bytes' in reply) return incomingOf(contentOf(reply, target.contentType));
    throw connectionFault(`it closed with ${reply.code} and no reply`, target.label, ErrorCode.connectionClosed);
  }
}

function write(channel: Channel, frame: Frame, { label }: Target): Promise<void> {
  return channel.send(frame).catch((error: unknown) => {
    throw connectionFault(error, label, ErrorCode.connectionClosed);
  });
}
