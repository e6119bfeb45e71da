import { randomBytes } from 'node:crypto';
import type { Socket } from 'node:net';
import type { IPublishPacket, MqttClient } from 'mqtt';
import type { Settings } from '../../settings/settings.ts';
import { openSocket } from '../common/client-tls.ts';
import { answered, type BrokerConnection, Lifeline, sayGoodbye } from '../common/connections.ts';
import type { Broker, Target } from './config.ts';

/** A promise holds the next message back. */
type Receiver = (packet: IPublishPacket) => Promise<void> | undefined;

const PUBACK = 0x40;
/** Given to the library's callback, it reads on without acknowledging. */
const ACKNOWLEDGED_LATER = new Error('acknowledged when its flow has ended');

/** One network connection, MQTT 3.1.1. The library's own reconnecting and offline queue are off. */
export class MqttConnection implements BrokerConnection {
  readonly lifeline: Lifeline = new Lifeline();
  readonly #client: MqttClient;
  readonly #socket: Socket;
  /** A resumed session delivers at once, before anything has subscribed. */
  readonly #receiver: Promise<Receiver>;
  #setReceiver!: (receiver: Receiver) => void;

  private constructor(client: MqttClient, socket: Socket) {
    this.#client = client;
    this.#socket = socket;
    this.#receiver = new Promise((resolve) => {
      this.#setReceiver = resolve;
    });
    socket.on('error', (error) => this.lifeline.cut(error));
    client.on('error', (error) => this.lifeline.cut(error));
    client.on('close', () => this.lifeline.cut(new Error('the broker closed the connection')));
    client.handleMessage = (packet, next) => {
      void this.#receiver
        .then((receive) => receive(packet))
        .then(() => next(packet.qos === 1 ? ACKNOWLEDGED_LATER : undefined));
    };
  }

  static async open(broker: Broker, settings: Settings, signal?: AbortSignal): Promise<MqttConnection> {
    const { MqttClient } = await import('mqtt');
    const { host, port, tls, user, password } = broker;
    const socket = openSocket(host, port, tls, settings);
    const client = new MqttClient(() => socket, {
      clientId: broker.clientId ?? `myelin${randomBytes(8).toString('hex')}`,
      clean: broker.isClean,
      reconnectPeriod: 0,
      resubscribe: false,
      queueQoSZero: false,
      ...(user !== undefined && { username: user }),
      ...(user !== undefined && password !== undefined && { password }),
    });
    const connection = new MqttConnection(client, socket);
    try {
      await answered(connection.lifeline.guard(new Promise((resolve) => client.once('connect', resolve))), signal);
      return connection;
    } catch (error) {
      connection.#destroy();
      throw error;
    }
  }

  async subscribe(topic: string, qos: 0 | 1, receiver: Receiver): Promise<void> {
    this.#setReceiver(receiver);
    const [granted] = await this.#client.subscribeAsync(topic, { qos });
    if (granted?.qos === 128) throw new Error(`the broker refused the subscription to ${topic}`);
  }

  acknowledge({ qos, messageId = 0 }: IPublishPacket): void {
    if (qos === 1 && !this.lifeline.isCut)
      this.#socket.write(Buffer.from([PUBACK, 2, messageId >> 8, messageId & 0xff]));
  }

  async publish({ topic, qos, isRetained }: Target, bytes: Buffer): Promise<void> {
    await this.#client.publishAsync(topic, bytes, { qos, retain: isRetained });
  }

  async close(): Promise<void> {
    if (!this.lifeline.isCut) await sayGoodbye(this.lifeline.guard(this.#client.endAsync()));
    this.#destroy();
  }

  #destroy(): void {
    this.lifeline.cut(new Error('the connection was closed'));
    this.#client.end(true);
    this.#socket.destroy();
  }
}
