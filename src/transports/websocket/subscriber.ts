import type { IncomingMessage } from 'node:http';
import type { WebSocket } from 'ws';
import { errorText } from '../../diagnostics/error-text.ts';
import type { Flow } from '../../engine/flow.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { Client } from '../../engine/transport.ts';
import { ErrorCode, Fault } from '../../message/fault.ts';
import { HeaderMap } from '../../message/headers.ts';
import { valueText } from '../../message/values.ts';
import { arrive } from '../common/arrival.ts';
import type { Content } from '../common/departure.ts';
import { Channel, CloseCode, type Closing, type Frame } from './channel.ts';
import {
  contentOf,
  frameOf,
  isHandshake,
  mark,
  markFrame,
  NO_CONTENT,
  SOURCE_HANDSHAKE,
  SUBSCRIBER_PATH,
} from './frames.ts';
import type { InboundConfig } from './inbound-config.ts';

const OF_THE_UPGRADE = /^(connection|upgrade|content-.*|sec-websocket-.*)$/i;
/** Spelt as headers are and the engine's own properties are not, so that a client cannot set OUT_ONLY or RESPONSE. */
const PLAIN_HEADER = /^(?=.*[a-z-])[A-Za-z\d-]+$/;
/** A client that falls this many of the largest frames behind a broadcast is cut off. */
const FRAMES_BEHIND = 4;
const MOST_BACKENDS = 16;

const subscribers = new WeakMap<Flow, Subscriber>();
let connectionCount = 0;

export function subscriberOf({ flow }: FlowMessage): Subscriber | undefined {
  return subscribers.get(flow);
}

/** One client of an inbound endpoint, and the connections to back ends that were opened for it. */
export class Subscriber implements Client {
  readonly takesManyResponses = true;
  readonly config: InboundConfig;
  readonly finished: Promise<void>;
  readonly #channel: Channel;
  readonly #runtime: Runtime;
  /** The clients on the same path, this one included. */
  readonly #neighbours: ReadonlySet<Subscriber>;
  readonly #backends = new Map<string, Promise<Channel>>();
  readonly #id = String(++connectionCount);
  readonly #target: string;
  readonly #peer: string | undefined;
  /** A client neither sends nor hears anything until its handshake has been mediated, nor after a flow has closed it. */
  #standing: 'new' | 'admitted' | 'dismissed' = 'new';
  #hasGone = false;

  constructor(
    socket: WebSocket,
    request: IncomingMessage,
    config: InboundConfig,
    neighbours: ReadonlySet<Subscriber>,
    runtime: Runtime,
  ) {
    this.config = config;
    this.#runtime = runtime;
    this.#neighbours = neighbours;
    this.#target = request.url!;
    this.#peer = request.socket.remoteAddress;
    const log = runtime.log.category('websocket');
    this.#channel = new Channel(socket, `the client ${this.#peer}`, log, (frame) => this.#mediateFrame(frame));
    this.#channel.enqueue(() => this.#mediateHandshake(new HeaderMap(request.rawHeaders)));
    this.finished = this.#channel.finished.then((closing) => this.#closeBackends(closing));
  }

  /** A message whose responses go to this client, and whose sends use its connections. */
  newMessage(content: Content, headers?: HeaderMap): FlowMessage {
    const arrival = { ...content, headers, transport: this.config.source.protocol, peer: this.#peer };
    const message = arrive(this.#runtime, arrival, this);
    subscribers.set(message.flow, this);
    message.properties.set(SUBSCRIBER_PATH, this.#target);
    mark(message, 'websocket.source.channel.identifier', this.#id);
    return message;
  }

  /** The connection to a back end. When the back end closes it, the client's closes too. */
  backend(address: string, open: () => Promise<Channel>): Promise<Channel> {
    const known = this.#backends.get(address);
    if (known) return known;
    // An outflow may still run after the client has gone, and nothing would close what it opened.
    if (this.#hasGone) throw new Fault('The WebSocket client has gone');
    if (this.#backends.size >= MOST_BACKENDS) throw new Fault(`A client may have ${MOST_BACKENDS} back ends at most`);
    const opening = open();
    this.#backends.set(address, opening);
    opening.then(
      async ({ finished }) => this.#channel.close(await finished, CloseCode.badGateway),
      () => this.#backends.delete(address),
    );
    return opening;
  }

  async respond(message: FlowMessage): Promise<void> {
    const closing = closingOf(message);
    if (closing) return this.#dismiss(closing);
    if (isHandshake(message)) return;
    const frame = await frameOf(message);
    if (frame.bytes.length === 0 && message.isReply) return;
    if (this.config.audience !== 'client') return this.#broadcast(frame);
    await this.#channel.send(frame).catch((error: unknown) => {
      throw new Fault(`The response was not written: ${errorText(error)}`, { code: ErrorCode.listenerWrite });
    });
  }

  /** Closing is the only way to tell a client that its messages are not getting through. */
  fail(fault: Fault): void {
    if (fault.options.sending) this.#channel.close({ code: CloseCode.badGateway, reason: `Error ${fault.code}` });
  }

  /** Closes after the frames that have been read. */
  stop(): Promise<void> {
    this.#channel.enqueue(async () => this.#channel.close(this.config.shutdown));
    return this.finished;
  }

  #dismiss(closing: Closing): void {
    this.#standing = 'dismissed';
    this.#channel.close(closing, CloseCode.internalError);
  }

  #broadcast(frame: Frame): void {
    const backlog = FRAMES_BEHIND * this.#runtime.limits.frameBytes;
    for (const neighbour of this.#neighbours) {
      const channel = neighbour.#channel;
      if (!channel.isOpen || neighbour.#standing !== 'admitted') continue;
      if (neighbour === this && this.config.audience === 'others') continue;
      if (channel.socket.bufferedAmount > backlog) channel.cut('it has fallen behind the broadcast');
      else channel.socket.send(frame.bytes, { binary: frame.isBinary });
    }
  }

  async #mediateHandshake(received: HeaderMap): Promise<void> {
    const headers = [...received].filter(([name]) => !OF_THE_UPGRADE.test(name));
    const message = this.newMessage(NO_CONTENT, new HeaderMap(headers.flat()));
    for (const [name, value] of headers) if (PLAIN_HEADER.test(name)) message.properties.set(name, value);
    mark(message, SOURCE_HANDSHAKE);
    mark(message, 'source.handshake.present');
    this.config.source.deliver(message);
    await message.flow.ended();
    if (message.flow.failure) this.#dismiss({ code: CloseCode.internalError, reason: 'The handshake failed' });
    if (this.#standing === 'new') this.#standing = 'admitted';
  }

  async #mediateFrame(frame: Frame): Promise<void> {
    if (this.#standing !== 'admitted') return;
    const message = this.newMessage(contentOf(frame, this.config.contentType));
    markFrame(message, frame);
    this.config.source.deliver(message);
    await message.flow.ended();
  }

  async #closeBackends(closing: Closing): Promise<void> {
    this.#hasGone = true;
    await Promise.allSettled(
      [...this.#backends.values()].map(async (opening) => {
        const backend = await opening;
        backend.close(closing, CloseCode.goingAway);
        await backend.finished;
      }),
    );
  }
}

/** A response with either pair of upstream's properties closes the connection. */
function closingOf({ properties }: FlowMessage): Closing | undefined {
  const [code, reason] = properties.has('errorCode')
    ? [properties.get('errorCode'), properties.get('ERROR_MESSAGE')]
    : [properties.get('websocket.close.frame.status.code'), properties.get('websocket.close.frame.reason.text') ?? ''];
  if (code === undefined || reason === undefined) return undefined;
  return { code: Number(valueText(code)), reason: valueText(reason) };
}
