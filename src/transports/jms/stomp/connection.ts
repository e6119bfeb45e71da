import { randomUUID } from 'node:crypto';
import type { Socket } from 'node:net';
import { Lifeline, sayGoodbye } from '../../common/connections.ts';
import { REPLY_PREFETCH } from '../../common/replies.ts';
import {
  type Broker,
  type BrokerAddress,
  HEARTBEAT_MS,
  type JmsConnection,
  type JmsDestination,
  type JmsMessage,
  type Receiver,
  type Subscription,
} from '../connection.ts';
import { type Frame, FrameReader, writeFrame } from './frames.ts';
import { addressOf, fromFrame, toFrame } from './messages.ts';

type Headers = [string, string | undefined][];

export class StompConnection implements JmsConnection {
  readonly lifeline: Lifeline = new Lifeline();
  readonly #socket: Socket;
  readonly #receipts = new Map<string, (error?: Error) => void>();
  readonly #receivers = new Map<string, Receiver>();
  #onConnected: ((frame: Frame) => void) | undefined;
  #family: 'activemq' | 'artemis' | 'other' = 'other';
  /** ActiveMQ numbers a connection's messages after this, which is the only way to learn their ids. */
  #producerId: string | undefined;
  #sent = 0;
  #lastId = 0;
  #hasHeard = true;

  constructor(socket: Socket, maxBodyBytes: number) {
    const { lifeline } = this;
    const reader = new FrameReader(maxBodyBytes, (frame) => this.#handle(frame));
    this.#socket = socket;
    socket.on('error', (error) => lifeline.cut(error));
    socket.on('close', () => lifeline.cut(new Error('the broker closed the connection')));
    socket.on('data', (chunk: Buffer) => {
      this.#hasHeard = true;
      try {
        reader.push(chunk);
      } catch (error) {
        lifeline.cut(error as Error);
      }
    });
    lifeline.onCut(() => socket.destroy());
  }

  get keepsRejected(): boolean {
    return this.#family === 'activemq';
  }

  async logIn(address: BrokerAddress, { user, password, clientId }: Broker): Promise<void> {
    const { headers } = await new Promise<Frame>((resolve) => {
      this.#onConnected = resolve;
      this.#write('CONNECT', [
        ['accept-version', '1.2'],
        ['host', address.virtualHost ?? '/'],
        ['heart-beat', `${HEARTBEAT_MS},${HEARTBEAT_MS}`],
        ['login', user],
        ['passcode', password],
        ['client-id', clientId],
      ]);
    });
    const server = headers.get('server') ?? '';
    this.#family = /artemis/i.test(server) ? 'artemis' : /^ActiveMQ\b/.test(server) ? 'activemq' : 'other';
    if (this.#family === 'activemq' && !clientId) this.#producerId = `${headers.get('session')}:-1:1`;
    this.#beat(Number(headers.get('heart-beat')?.split(',')[0]));
  }

  async send(destination: JmsDestination, message: JmsMessage, onId?: (id: string) => void): Promise<void> {
    const { headers, body } = toFrame(message);
    const sending = this.#request('SEND', [...this.#naming(destination, 'destination-type'), ...headers], body);
    this.#sent++;
    if (this.#producerId) onId?.(`${this.#producerId}:${this.#sent}`);
    await sending;
  }

  async subscribe(subscription: Subscription, receiver: Receiver): Promise<() => void> {
    const { destination, prefetch, selector, durableName, noLocal } = subscription;
    const id = String(++this.#lastId);
    const ofFamily: Record<string, Headers> = {
      activemq: [
        ['activemq.prefetchSize', String(prefetch)],
        ['activemq.subscriptionName', durableName],
        ['activemq.noLocal', noLocal ? 'true' : undefined],
        // Only on request: a broker that lacks XStream, or cannot load an ObjectMessage, then drops the connection.
        ['transformation', subscription.wantsMaps ? 'jms-xml' : undefined],
      ],
      artemis: [
        ['consumer-window-size', String(prefetch * 1024)],
        ['durable-subscription-name', durableName],
        ['no-local', noLocal ? 'true' : undefined],
      ],
      other: [
        ['prefetch-count', String(prefetch)],
        ['durable-subscription-name', durableName],
      ],
    };
    this.#receivers.set(id, receiver);
    const headers: Headers = [
      ['id', id],
      ['ack', 'client-individual'],
      ['selector', selector],
    ];
    try {
      await this.#request('SUBSCRIBE', [
        ...this.#naming(destination, 'subscription-type'),
        ...headers,
        ...ofFamily[this.#family]!,
      ]);
    } catch (error) {
      this.#receivers.delete(id);
      throw error;
    }
    return () => {
      if (this.#receivers.delete(id)) this.#write('UNSUBSCRIBE', [['id', id]]);
    };
  }

  async temporaryQueue(receiver: Receiver): Promise<JmsDestination> {
    const name = `myelin-${randomUUID()}`;
    const destination: JmsDestination =
      this.#family === 'activemq' ? { type: 'raw', name: `/temp-queue/${name}` } : { type: 'queue', name };
    await this.subscribe({ destination, prefetch: REPLY_PREFETCH }, receiver);
    return destination;
  }

  async close(): Promise<void> {
    await sayGoodbye(this.#request('DISCONNECT', []));
    this.lifeline.cut(new Error('the connection was closed'));
  }

  /** Artemis has no prefixes unless it is set up with them. */
  #naming(destination: JmsDestination, typeHeader: string): Headers {
    if (this.#family !== 'artemis' || destination.type === 'raw') return [['destination', addressOf(destination)]];
    return [
      ['destination', destination.name],
      [typeHeader, destination.type === 'queue' ? 'ANYCAST' : 'MULTICAST'],
    ];
  }

  /** Throws at once, having written nothing, when the frame cannot be made. */
  #request(command: string, headers: Headers, body?: Buffer): Promise<void> {
    const id = String(++this.#lastId);
    this.#write(command, [['receipt', id], ...headers], body);
    return this.lifeline.guard(
      new Promise((resolve, reject) => this.#receipts.set(id, (error) => (error ? reject(error) : resolve()))),
    );
  }

  #write(command: string, headers: Headers, body?: Buffer): void {
    const frame = writeFrame(command, headers, body);
    const socket = this.#socket;
    if (this.lifeline.isCut) return;
    // The frames of one turn of the event loop leave in one write.
    if (!socket.writableCorked) {
      socket.cork();
      setImmediate(() => socket.uncork());
    }
    socket.write(frame);
  }

  #handle(frame: Frame): void {
    if (frame.command === 'MESSAGE') this.#deliver(frame);
    else if (frame.command === 'CONNECTED') this.#onConnected?.(frame);
    else this.#settle(frame);
  }

  #settle({ command, headers }: Frame): void {
    const id = headers.get('receipt-id') ?? '';
    const settle = this.#receipts.get(id);
    this.#receipts.delete(id);
    const error = command === 'ERROR' ? new Error(`the broker said: ${headers.get('message')}`) : undefined;
    if (settle) settle(error);
    else if (error) this.lifeline.cut(error);
  }

  #deliver(frame: Frame): void {
    const headers: Headers = [['id', frame.headers.get('ack')]];
    this.#receivers.get(frame.headers.get('subscription') ?? '')?.(
      fromFrame(frame, {
        acknowledge: () => this.#write('ACK', headers),
        reject: async () => this.#write('NACK', headers),
      }),
    );
  }

  /** `offered` is how often the broker can send heartbeats; 0 for never. */
  #beat(offered: number): void {
    const listen = (): void => {
      if (!this.#hasHeard) this.lifeline.cut(new Error('the broker has gone silent'));
      this.#hasHeard = false;
    };
    const timers = [setInterval(() => this.#socket.write('\n'), HEARTBEAT_MS / 3).unref()];
    if (offered > 0) timers.push(setInterval(listen, 2 * Math.max(offered, HEARTBEAT_MS)).unref());
    this.lifeline.onCut(() => timers.forEach(clearInterval));
  }
}
