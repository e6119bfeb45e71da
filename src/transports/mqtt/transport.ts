import { randomUUID } from 'node:crypto';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { IPublishPacket } from 'mqtt';
import type { Position, Problems } from '../../diagnostics/problems.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { Destination, MessageSource, Start, Transport } from '../../engine/transport.ts';
import { HeaderMap } from '../../message/headers.ts';
import { percentEncode } from '../../platform/percent.ts';
import { payloadOf } from '../common/broker-message.ts';
import { ConnectionPool } from '../common/connections.ts';
import { consume, type Delivery } from '../common/consumer.ts';
import { wholeContent } from '../common/departure.ts';
import { Addresses } from '../common/options.ts';
import { type Broker, type Listening, readAddress, readListening, type Target } from './config.ts';
import { MqttConnection } from './connection.ts';

export class MqttTransport implements Transport {
  readonly #runtime: Runtime;
  readonly #pool: ConnectionPool<Broker, MqttConnection>;
  readonly #addresses: Addresses<Target>;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
    this.#pool = new ConnectionPool((broker) => MqttConnection.open(broker, runtime.settings));
    this.#addresses = new Addresses((address, at, problems) => readAddress(address, at, problems, runtime));
  }

  prepare(source: MessageSource, problems: Problems): Start | undefined {
    const listening = readListening(source, problems, this.#runtime);
    if (!listening) return undefined;
    const { settings } = this.#runtime;
    const { broker, rules, topic, qos } = listening;
    const folder = settings.resolvePath(`data/failed/${source.name.replace(/^\.|[/\\]/g, '_')}`);
    return consume(this.#runtime, source, {
      peer: broker.label,
      rules,
      connect: (signal) => MqttConnection.open(broker, settings, signal),
      subscribe: (connection, inbox) =>
        connection.subscribe(topic, qos, (packet) => inbox.take(deliveryOf(packet, connection, listening, folder))),
    });
  }

  checkAddress(address: string, at: Position, problems: Problems): void {
    readAddress(address, at, problems, this.#runtime);
  }

  /** MQTT has no replies, so every send is one-way. */
  async send(message: FlowMessage, destination: Destination): Promise<undefined> {
    const target = this.#addresses.resolve(destination);
    const { bytes } = await wholeContent(message);
    await this.#pool.use(target.broker, destination.timeout, (connection) => connection.publish(target, bytes));
    return undefined;
  }

  close(): Promise<void> {
    return this.#pool.close();
  }
}

function deliveryOf(
  packet: IPublishPacket,
  connection: MqttConnection,
  listening: Listening,
  failedFolder: string,
): Delivery {
  const { topic, qos } = packet;
  const bytes = Buffer.from(packet.payload);
  return {
    size: bytes.length,
    comesBack: qos === 1 && !listening.broker.isClean,
    read(attempt) {
      const isRedelivered = packet.dup || attempt > 1;
      const facts = { MQTT_TOPIC: topic, MQTT_QOS: qos, MQTT_RETAINED: packet.retain, MQTT_REDELIVERED: isRedelivered };
      const headers = new HeaderMap(Object.entries(facts).flat().map(String));
      return {
        headers,
        payload: payloadOf(bytes, listening.contentType, headers),
        axis2: new Map([['mqtt.topic.name', topic]]),
      };
    },
    acknowledge: () => connection.acknowledge(packet),
    // MQTT has no dead letters, and a topic would keep nothing for anyone.
    async giveUp() {
      const file = join(
        failedFolder,
        `${Date.now()}-${randomUUID().slice(0, 8)}-${percentEncode(topic).slice(0, 150)}`,
      );
      await mkdir(failedFolder, { recursive: true });
      await writeFile(file, bytes, { flush: true });
      connection.acknowledge(packet);
      return file;
    },
  };
}
