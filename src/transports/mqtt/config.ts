import { createHash } from 'node:crypto';
import { hostname } from 'node:os';
import type { Position, Problems } from '../../diagnostics/problems.ts';
import type { Parameters } from '../../engine/parameters.ts';
import type { Runtime } from '../../engine/runtime.ts';
import { InvalidValue } from '../../engine/spec/attributes.ts';
import type { MessageSource } from '../../engine/transport.ts';
import { mqttSection } from '../../settings/sections/brokers.ts';
import type { Settings } from '../../settings/settings.ts';
import { type ClientTls, readClientTls, tlsParameterNames } from '../common/client-tls.ts';
import type { Peer } from '../common/connections.ts';
import { DEFAULT_PREFETCH, DEFAULT_REDELIVERY_DELAY_MS, turnRules } from '../common/consumer.ts';
import type { ConsumerRules } from '../common/inbox.ts';
import {
  type Gravity,
  gravityIn,
  type Layer,
  layered,
  layerOf,
  reportUnknown,
  splitAddress,
} from '../common/options.ts';
import { parsePeerPort } from '../common/ports.ts';
import { DEFAULT_BACK_OFF } from '../common/reconnect.ts';

export interface Broker extends Peer {
  readonly host: string;
  readonly port: number;
  readonly user: string | undefined;
  readonly password: string | undefined;
  /** Undefined for a random one. */
  readonly clientId: string | undefined;
  readonly isClean: boolean;
  readonly tls: ClientTls | undefined;
}

export interface Target {
  readonly broker: Broker;
  readonly topic: string;
  readonly qos: 0 | 1 | 2;
  readonly isRetained: boolean;
}

export interface Listening {
  readonly broker: Broker;
  readonly topic: string;
  readonly qos: 0 | 1;
  readonly contentType: string | undefined;
  readonly rules: ConsumerRules;
}

const TOPIC = 'mqtt.topic.name';
const HOST = 'mqtt.server.host.name';
const ALIASES = {
  hostname: HOST,
  connection_factory: 'mqtt.connection.factory',
  server_port: 'mqtt.server.port',
  client_id: 'mqtt.client.id',
  topic_name: TOPIC,
  subscription_qos: 'mqtt.subscription.qos',
  session_clean: 'mqtt.session.clean',
  enable_ssl: 'mqtt.ssl.enable',
  subscription_username: 'mqtt.subscription.username',
  subscription_password: 'mqtt.subscription.password',
  temporary_store_directory: 'mqtt.temporary.store.directory',
  blocking_sender: 'mqtt.blocking.sender',
  connect_type: 'mqtt.content.type',
  message_retained: 'mqtt.message.retained',
};
const KNOWN = [
  ...Object.values(ALIASES).filter((name) => name !== ALIASES.temporary_store_directory),
  ...tlsParameterNames('mqtt.ssl.'),
  ...['mqtt.reconnection.interval', 'mqtt.max.redeliveries', 'mqtt.redelivery.delay'],
];

export function readAddress(
  address: string,
  at: Position,
  problems: Problems,
  { settings, workers }: Runtime,
): Target | undefined {
  const { query } = splitAddress(address, at);
  const defaults = layerOf(
    settings.section(mqttSection).senderParameters,
    settings.positionOf('transport.mqtt.sender.parameter'),
    ALIASES,
  );
  const parameters = withDefaults(query, defaults, at, settings, problems, 'warn');
  if (!parameters?.required(TOPIC, `Add ${TOPIC}=TOPIC to the address.`)) return undefined;
  const topic = parameters.parse(TOPIC, parseTopic);
  // A broker drops the older of two connections with one client id, so a listener's is never taken over.
  const id = (query.get(ALIASES.client_id) ?? defaults.get(ALIASES.client_id))?.text || undefined;
  const clientId = id && workers.index > 0 ? `${id}-${workers.index}` : id;
  const broker = { ...readBroker(parameters, settings, problems), clientId, isClean: true };
  const isRetained = parameters.boolean(ALIASES.message_retained) ?? false;
  return topic === undefined ? undefined : { broker, topic, qos: readQos(parameters), isRetained };
}

export function readListening(source: MessageSource, problems: Problems, runtime: Runtime): Listening | undefined {
  const { settings } = runtime;
  const written = source.kind === 'proxy' ? [...settings.section(mqttSection).listener] : [];
  const texts = written
    .filter(([name]) => name !== 'enable')
    .map(([name, text]) => [name.replace(/^parameter\./, ''), text] as const);
  const defaults = layerOf(texts, settings.positionOf('transport.mqtt.listener.enable'), ALIASES);
  const parameters = withDefaults(source.parameters.all, defaults, source.at, settings, problems, gravityIn(runtime));
  if (!parameters?.required(TOPIC, 'Name the topic to subscribe to.')) return undefined;
  const topic = parameters.parse(TOPIC, parseFilter);
  const qos = readQos(parameters);
  if (qos === 2) {
    const text = 'the subscription is made with QoS 1, since QoS 2 acknowledges a message before its flow has run';
    problems.info('note', parameters.placeOf(ALIASES.subscription_qos), text);
  }
  const delay = parameters.integer('mqtt.redelivery.delay', 0) ?? DEFAULT_REDELIVERY_DELAY_MS;
  const broker = {
    ...readBroker(parameters, settings, problems),
    clientId: parameters.text(ALIASES.client_id) ?? lastingId(source, settings),
    isClean: parameters.boolean(ALIASES.session_clean) ?? false,
  };
  const rules = {
    ...turnRules(source, DEFAULT_PREFETCH, 1),
    // MQTT wants acknowledgements in the order of arrival.
    yieldsOnSend: false,
    maxRedeliveries: parameters.integer('mqtt.max.redeliveries', 0),
    redeliveryDelay: { initialMs: delay, factor: 1, maxMs: delay },
    reconnect: {
      ...DEFAULT_BACK_OFF,
      maxMs: parameters.integer('mqtt.reconnection.interval', 1) ?? DEFAULT_BACK_OFF.maxMs,
    },
  };
  const contentType = parameters.text('content.type') ?? parameters.text(ALIASES.connect_type);
  return topic === undefined ? undefined : { broker, topic, qos: qos === 0 ? 0 : 1, contentType, rules };
}

function withDefaults(
  own: Layer,
  defaults: Layer,
  at: Position,
  settings: Settings,
  problems: Problems,
  gravity: Gravity,
): Parameters | undefined {
  const name = own.get(ALIASES.connection_factory)?.text;
  const factory = settings.section(mqttSection).factories.find((candidate) => candidate.name === name);
  const named = layerOf(factory?.parameters ?? [], factory?.at ?? at, ALIASES);
  reportUnknown(new Map([...defaults, ...named]), KNOWN, problems);
  reportUnknown(own, KNOWN, problems, /^mqtt\./);
  const parameters = layered([defaults, named, own], at, problems);
  if (parameters.text(HOST)) return parameters;
  problems[gravity](
    'unresolved',
    at,
    'no MQTT broker is named',
    `Set ${HOST}, or [transport.mqtt] listener.hostname for every proxy.`,
  );
  return undefined;
}

function readBroker(
  parameters: Parameters,
  settings: Settings,
  problems: Problems,
): Omit<Broker, 'clientId' | 'isClean'> {
  const isSecure = parameters.boolean(ALIASES.enable_ssl);
  const host = parameters.text(HOST)!;
  if (parameters.text(ALIASES.subscription_password) && !parameters.text(ALIASES.subscription_username)) {
    const text = `MQTT sends no password without ${ALIASES.subscription_username}`;
    problems.warn('no-effect', parameters.placeOf(ALIASES.subscription_password), text);
  }
  const port = parameters.parse(ALIASES.server_port, parsePeerPort) ?? (isSecure ? 8883 : 1883);
  return {
    label: `the MQTT broker at ${host}:${port}`,
    host,
    port,
    user: parameters.text(ALIASES.subscription_username),
    password: parameters.text(ALIASES.subscription_password),
    tls: isSecure ? readClientTls(parameters, 'mqtt.ssl.', settings, problems) : undefined,
  };
}

function readQos(parameters: Parameters): Target['qos'] {
  return Number(parameters.choice(ALIASES.subscription_qos, ['0', '1', '2']) ?? 1) as Target['qos'];
}

/** The same after a restart, so that the broker's session is found again. Every broker takes 23 letters and digits. */
function lastingId({ kind, name, parameters }: MessageSource, settings: Settings): string {
  const isShared = kind !== 'proxy' && parameters.text('coordination') !== 'false';
  const owner = JSON.stringify([kind, name, parameters.text(TOPIC), settings.home, isShared ? '' : hostname()]);
  return `myelin${createHash('sha256').update(owner).digest('hex').slice(0, 17)}`;
}

function parseTopic(text: string): string {
  if (!/[#+\0]/.test(text)) return text;
  throw new InvalidValue('a message cannot be published to a topic with the wildcard # or +');
}

function parseFilter(text: string): string {
  const isValid = text
    .split('/')
    .every((level, index, all) => level === '+' || (level === '#' && index === all.length - 1) || !/[#+]/.test(level));
  if (isValid) return text;
  throw new InvalidValue(
    `"${text}" is not a topic filter`,
    '+ stands for one whole level, and # for all the last ones.',
  );
}
