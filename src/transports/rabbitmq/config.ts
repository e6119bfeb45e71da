import type { Position, Problems } from '../../diagnostics/problems.ts';
import type { Parameters } from '../../engine/parameters.ts';
import type { Runtime } from '../../engine/runtime.ts';
import { InvalidValue, parseInteger } from '../../engine/spec/attributes.ts';
import type { MessageSource } from '../../engine/transport.ts';
import { rabbitMqSection } from '../../settings/sections/brokers.ts';
import type { Settings } from '../../settings/settings.ts';
import { type ClientTls, readClientTls } from '../common/client-tls.ts';
import { CONNECT_TIMEOUT_MS, type Peer } from '../common/connections.ts';
import { DEFAULT_PREFETCH, DEFAULT_REDELIVERY_DELAY_MS, turnRules } from '../common/consumer.ts';
import type { ConsumerRules } from '../common/inbox.ts';
import {
  type Factory,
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
import { ALIASES, KNOWN, PREFIX, TLS_PREFIX } from './names.ts';

export interface Broker extends Peer {
  /** Tried in order. */
  readonly nodes: readonly { readonly host: string; readonly port: number }[];
  readonly user: string;
  readonly password: string;
  readonly virtualHost: string;
  readonly heartbeatSeconds: number;
  readonly timeout: number;
  readonly tls: ClientTls | undefined;
}

export interface Queue {
  readonly name: string;
  /** It is made, and bound, when it does not exist. */
  readonly isDeclared: boolean;
  readonly options: {
    durable: boolean;
    exclusive?: boolean;
    autoDelete?: boolean;
    arguments?: Record<string, unknown>;
  };
}

interface Exchange {
  readonly name: string;
  readonly type: string;
  readonly isDeclared: boolean;
  readonly options: { durable: boolean; autoDelete: boolean };
}

export interface Route {
  readonly queue: Queue | undefined;
  /** Undefined for the default exchange. */
  readonly exchange: Exchange | undefined;
  readonly routingKey: string;
}

export interface Target {
  readonly broker: Broker;
  readonly route: Route;
  readonly parameters: Parameters;
}

export interface Listening extends Target {
  readonly queue: Queue;
  readonly rules: ConsumerRules;
  readonly maxDeadLettered: number | undefined;
  /** Where a message goes that has failed for good. */
  readonly errorRoute: Route | undefined;
  /** `queue.arguments` asks for a dead-letter exchange, and no other place is named for what has failed. */
  readonly prefersDeadLetterExchange: boolean;
}

export function readAddress(
  address: string,
  at: Position,
  problems: Problems,
  { settings }: Runtime,
): Target | undefined {
  const { name, query } = splitAddress(address, at);
  const { senders, blockingSenders } = settings.section(rabbitMqSection);
  const factories = [...senders, ...blockingSenders];
  // Upstream lets the address's label name a factory.
  const fallback = factories.some((factory) => factory.name === name) ? name : 'default';
  const parameters = withFactory(query, factories, fallback, at, problems, 'warn');
  if (!parameters) return undefined;
  parameters.choice(`${PREFIX}queue.delivery.mode`, ['1', '2']);
  parameters.integer(`${PREFIX}replyto.timeout`, 0);
  const route = readRoute(parameters, undefined);
  if (route.exchange || route.routingKey)
    return { broker: readBroker(parameters, settings, problems), route, parameters };
  problems.error(
    'missing',
    at,
    'the rabbitmq: address names no queue, routing key or exchange',
    `Add ${PREFIX}queue.name=NAME.`,
  );
  return undefined;
}

export function readListening(source: MessageSource, problems: Problems, runtime: Runtime): Listening | undefined {
  const { settings } = runtime;
  const { listeners } = settings.section(rabbitMqSection);
  const parameters = withFactory(source.parameters.all, listeners, 'default', source.at, problems, gravityIn(runtime));
  if (!parameters) return undefined;
  const route = readRoute(parameters, source.name);
  const queue = route.queue!;
  return {
    broker: readBroker(parameters, settings, problems),
    route,
    queue,
    parameters,
    rules: readRules(source, parameters),
    maxDeadLettered: parameters.integer(`${PREFIX}message.max.dead.lettered.count`, 0),
    errorRoute: readErrorRoute(parameters, route),
    prefersDeadLetterExchange:
      queue.options.arguments?.['x-dead-letter-exchange'] !== undefined &&
      !['name', 'routing.key'].some((name) => parameters.text(`${PREFIX}message.error.queue.${name}`)),
  };
}

/** Something that names its own host takes nothing, such as a login, from the default factory. */
function withFactory(
  own: Layer,
  factories: readonly Factory[],
  fallback: string,
  at: Position,
  problems: Problems,
  gravity: Gravity,
): Parameters | undefined {
  const named = own.get(`${PREFIX}connection.factory`);
  const hasHost = Boolean(own.get(`${PREFIX}server.host.name`)?.text);
  const name = named?.text || (hasHost && fallback === 'default' ? undefined : fallback);
  const factory = factories.find((candidate) => candidate.name === name);
  const base = layerOf(factory?.parameters ?? [], factory?.at ?? at, ALIASES);
  reportUnknown(base, KNOWN, problems);
  reportUnknown(own, KNOWN, problems, /^rabbitmq\./);
  if (factory || hasHost) return layered([base, own], at, problems);
  const hint = `Set ${PREFIX}server.host.name, or add a [[transport.rabbitmq.listener]] or [[transport.rabbitmq.sender]] with name = "${name}".`;
  problems[gravity]('unresolved', named?.at ?? at, `there is no RabbitMQ connection factory "${name}"`, hint);
  return undefined;
}

export function readBroker(parameters: Parameters, settings: Settings, problems: Problems): Broker {
  const isSecure = parameters.boolean(`${TLS_PREFIX}enabled`);
  const hosts = (parameters.text(`${PREFIX}server.host.name`) ?? 'localhost').split(/\s*,\s*/);
  const ports = parameters.parse(`${PREFIX}server.port`, (text) => text.split(/\s*,\s*/).map(parsePeerPort));
  const nodes = hosts.map((host, index) => ({ host, port: ports?.[index] ?? ports?.[0] ?? (isSecure ? 5671 : 5672) }));
  return {
    label: `RabbitMQ at ${nodes.map(({ host, port }) => `${host}:${port}`).join(', ')}`,
    nodes,
    user: parameters.text(`${PREFIX}server.user.name`) ?? 'guest',
    password: parameters.text(`${PREFIX}server.password`) ?? 'guest',
    virtualHost: parameters.text(`${PREFIX}server.virtual.host`) ?? '/',
    heartbeatSeconds: parameters.integer(`${PREFIX}factory.heartbeat`, 0) ?? 60,
    timeout: parameters.integer(`${PREFIX}factory.connection.timeout`, 0) || CONNECT_TIMEOUT_MS,
    tls: isSecure ? readClientTls(parameters, TLS_PREFIX, settings, problems) : undefined,
  };
}

export function readRoute(parameters: Parameters, defaultQueue: string | undefined): Route {
  const flag = (name: string, fallback: boolean): boolean => parameters.boolean(PREFIX + name) ?? fallback;
  const queueName = parameters.text(`${PREFIX}queue.name`) ?? defaultQueue;
  const exchangeName = parameters.text(`${PREFIX}exchange.name`);
  const key = parameters.text(`${PREFIX}queue.routing.key`);
  const queue = {
    isDeclared: flag('queue.autodeclare', true),
    options: {
      durable: flag('queue.durable', true),
      exclusive: flag('queue.exclusive', false),
      autoDelete: flag('queue.auto.delete', false),
      arguments: parameters.parse(`${PREFIX}queue.arguments`, parseArguments) ?? {},
    },
  };
  const exchange = {
    type: parameters.parse(`${PREFIX}exchange.type`, parseExchangeType) ?? 'direct',
    isDeclared: flag('exchange.autodeclare', true),
    options: { durable: flag('exchange.durable', true), autoDelete: flag('exchange.auto.delete', false) },
  };
  return {
    queue: queueName === undefined ? undefined : { name: queueName, ...queue },
    exchange: exchangeName === undefined ? undefined : { name: exchangeName, ...exchange },
    routingKey: (exchangeName === undefined ? (queueName ?? key) : (key ?? queueName)) ?? '',
  };
}

/** A durable queue, reached through the default exchange. */
export function routeToQueue(name: string): Route {
  return { queue: { name, isDeclared: true, options: { durable: true } }, exchange: undefined, routingKey: name };
}

function readErrorRoute(parameters: Parameters, { queue }: Route): Route | undefined {
  const routingKey = parameters.text(`${PREFIX}message.error.queue.routing.key`);
  if (routingKey === undefined) {
    const name = parameters.text(`${PREFIX}message.error.queue.name`) ?? `${queue!.name}.failed`;
    return name === 'none' ? undefined : routeToQueue(name);
  }
  const name = parameters.text(`${PREFIX}message.error.exchange.name`);
  const exchange = { type: 'direct', isDeclared: false, options: { durable: true, autoDelete: false } };
  return name === undefined
    ? routeToQueue(routingKey)
    : { queue: undefined, exchange: { name, ...exchange }, routingKey };
}

function readRules(source: MessageSource, parameters: Parameters): ConsumerRules {
  const consumers = parameters.integer(`${PREFIX}concurrent.consumer.count`, 1) ?? 1;
  const qos = parameters.integer(`${PREFIX}channel.consumer.qos`, 0);
  const delay = parameters.integer(`${PREFIX}message.requeue.delay`, 0) ?? DEFAULT_REDELIVERY_DELAY_MS;
  parameters.boolean(`${PREFIX}queue.auto.ack`);
  return {
    ...turnRules(source, Math.min(qos ? qos * consumers : Math.max(DEFAULT_PREFETCH, consumers), 65_535), consumers),
    maxRedeliveries: parameters.integer(`${PREFIX}message.max.redeliveries`, 0),
    redeliveryDelay: { initialMs: delay, factor: 1, maxMs: delay },
    reconnect: {
      ...DEFAULT_BACK_OFF,
      maxMs: parameters.parse(`${PREFIX}connection.retry.interval`, parseInterval) ?? DEFAULT_BACK_OFF.maxMs,
    },
  };
}

/** Milliseconds. Real files also write `10s`. */
function parseInterval(text: string): number {
  return /\ds$/.test(text) ? parseInteger(text.slice(0, -1), 1) * 1000 : parseInteger(text.replace(/ms$/, ''), 1);
}

function parseExchangeType(text: string): string {
  if (/^(direct|topic|fanout|headers|x-.+)$/i.test(text)) return text.toLowerCase();
  throw new InvalidValue(`"${text}" is not an exchange type`, 'Use direct, topic, fanout or headers.');
}

/** `x-queue-type=quorum, x-message-ttl=5000` */
function parseArguments(text: string): Record<string, unknown> {
  const entries = text.split(/\s*[,;]\s*/).map((pair) => {
    const [, name, value] = /^([^=:\s]+)\s*[=:]\s*(.*)$/.exec(pair) ?? [];
    if (value === undefined) throw new InvalidValue(`"${pair}" is not name=value`);
    return [name, /^\d+$/.test(value) ? parseInteger(value) : /^(true|false)$/.test(value) ? value === 'true' : value];
  });
  return Object.fromEntries(entries);
}
