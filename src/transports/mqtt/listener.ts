import type { IPublishPacket } from 'mqtt';
import type { Problems } from '../../diagnostics/problems.ts';
import { FailedFolder } from '../../engine/failed-folder.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { MessageSource, Start } from '../../engine/transport.ts';
import { HeaderMap } from '../../message/headers.ts';
import { payloadOf } from '../common/broker-message.ts';
import { consume } from '../common/consumer.ts';
import type { Delivery } from '../common/inbox.ts';
import { type Listening, readListening } from './config.ts';
import { MqttConnection } from './connection.ts';

export function prepareListener(source: MessageSource, problems: Problems, runtime: Runtime): Start | undefined {
  const listening = readListening(source, problems, runtime);
  if (!listening) return undefined;
  const { settings } = runtime;
  const { broker, rules, topic, qos } = listening;
  const folder = new FailedFolder(source.name, runtime);
  return consume(runtime, source, {
    peer: broker.label,
    rules,
    connect: (signal) => MqttConnection.open(broker, settings, signal),
    subscribe: (connection, inbox) =>
      connection.subscribe(topic, qos, (packet) => inbox.take(deliveryOf(packet, connection, listening, folder))),
  });
}

function deliveryOf(
  packet: IPublishPacket,
  connection: MqttConnection,
  listening: Listening,
  failed: FailedFolder,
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
      const file = await failed.keep(topic, bytes);
      connection.acknowledge(packet);
      return file;
    },
  };
}
