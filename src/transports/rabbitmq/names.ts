import { tlsParameterNames } from '../common/client-tls.ts';

export const PREFIX = 'rabbitmq.';
export const TLS_PREFIX = 'rabbitmq.connection.ssl.';

const SHORT_NAMES = {
  hostname: 'server.host.name',
  port: 'server.port',
  username: 'server.user.name',
  password: 'server.password',
  virtual_host: 'server.virtual.host',
  connection_factory: 'connection.factory',
  retry_interval: 'connection.retry.interval',
  retry_count: 'connection.retry.count',
  ssl_enable: 'connection.ssl.enabled',
  ssl_version: 'connection.ssl.version',
  keystore_location: 'connection.ssl.keystore.location',
  keystore_type: 'connection.ssl.keystore.type',
  keystore_password: 'connection.ssl.keystore.password',
  truststore_location: 'connection.ssl.truststore.location',
  truststore_type: 'connection.ssl.truststore.type',
  truststore_password: 'connection.ssl.truststore.password',
  queue_name: 'queue.name',
  queue_routing_key: 'queue.routing.key',
  routing_key: 'queue.routing.key',
  durable: 'queue.durable',
  queue_durable: 'queue.durable',
  queue_exclusive: 'queue.exclusive',
  queue_auto_delete: 'queue.auto.delete',
  queue_auto_declare: 'queue.autodeclare',
  queue_auto_ack: 'queue.auto.ack',
  queue_delivery_mode: 'queue.delivery.mode',
  exchange_name: 'exchange.name',
  exchange_type: 'exchange.type',
  exchange_durable: 'exchange.durable',
  exchange_auto_delete: 'exchange.auto.delete',
  exchange_auto_declare: 'exchange.autodeclare',
  consumer_tag: 'consumer.tag',
  channel_consumer_qos: 'channel.consumer.qos',
  message_content_type: 'message.content.type',
  reply_to_name: 'replyto.name',
  connection_pool_size: 'connection.pool.size',
};

/** deployment.toml's short names. */
export const ALIASES: Readonly<Record<string, string>> = Object.fromEntries(
  Object.entries(SHORT_NAMES).map(([alias, name]) => [alias, PREFIX + name]),
);

export const KNOWN: readonly string[] = [
  ...Object.values(ALIASES).filter((name) => !name.endsWith('pool.size')),
  ...tlsParameterNames(TLS_PREFIX),
  ...[
    ...['factory.heartbeat', 'factory.connection.timeout', 'concurrent.consumer.count', 'queue.arguments'],
    ...['message.requeue.delay', 'message.max.dead.lettered.count', 'message.max.redeliveries'],
    ...['message.error.exchange.name', 'message.error.queue.routing.key', 'message.error.queue.name'],
    ...['message.id', 'message.correlation.id', 'replyto.timeout', 'publisher.confirms.enabled'],
  ].map((name) => PREFIX + name),
];
