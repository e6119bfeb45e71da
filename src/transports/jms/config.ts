import type { Position, Problems } from '../../diagnostics/problems.ts';
import type { Parameters } from '../../engine/parameters.ts';
import type { Runtime } from '../../engine/runtime.ts';
import { InvalidValue } from '../../engine/spec/attributes.ts';
import type { MessageSource } from '../../engine/transport.ts';
import { jmsSection } from '../../settings/sections/brokers.ts';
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
import { DEFAULT_BACK_OFF } from '../common/reconnect.ts';
import type { Broker, JmsDestination, Subscription } from './connection.ts';
import { type Mapping, readMapping } from './mapping.ts';
import { ALIASES, KNOWN, PREFIX, PROVIDER_URL, REDELIVERY, WITHOUT_EFFECT } from './names.ts';
import { type Provider, readProvider } from './provider.ts';

export interface Target {
  readonly broker: Broker;
  readonly provider: Provider;
  readonly destination: JmsDestination;
  readonly replyDestination: JmsDestination | undefined;
  readonly mapping: Mapping;
}

export interface Listening extends Target {
  readonly subscription: Subscription;
  readonly deadLetters: JmsDestination | undefined;
  readonly acceptsEmpty: boolean;
  readonly rules: ConsumerRules;
}

const OWN_NAMES = /^(transport\.jms|java\.naming\.(provider|factory\.initial))/;
const ACKNOWLEDGEMENTS = [
  'AUTO_ACKNOWLEDGE',
  'CLIENT_ACKNOWLEDGE',
  'DUPS_OK_ACKNOWLEDGE',
  'SESSION_TRANSACTED',
  '0',
  '1',
  '2',
  '3',
];

export function readAddress(address: string, at: Position, problems: Problems, runtime: Runtime): Target | undefined {
  const { name, query } = splitAddress(address, at);
  const { senders, blockingSenders } = runtime.settings.section(jmsSection);
  const parameters = withFactory(query, [...senders, ...blockingSenders], 'sender', at, problems, 'warn');
  if (!parameters) return undefined;
  const destination = name || parameters.text(`${PREFIX}Destination`);
  if (destination) return readTarget(parameters, destination, runtime, problems, 'warn');
  problems.error('missing', at, 'the jms: address names no destination', 'Write jms:/NAME?…');
  return undefined;
}

export function readListening(source: MessageSource, problems: Problems, runtime: Runtime): Listening | undefined {
  const gravity = gravityIn(runtime);
  const { listeners } = runtime.settings.section(jmsSection);
  const parameters = withFactory(source.parameters.all, listeners, 'listener', source.at, problems, gravity);
  if (!parameters) return undefined;
  const target = readTarget(
    parameters,
    parameters.text(`${PREFIX}Destination`) ?? source.name,
    runtime,
    problems,
    gravity,
  );
  const rules = readRules(
    source,
    layered(
      [layerOf(target?.provider.options ?? [], parameters.placeOf(PROVIDER_URL)), parameters.all],
      source.at,
      problems,
    ),
  );
  const durable = readDurable(parameters, source.name, target?.destination, problems);
  if (parameters.boolean(`${PREFIX}SharedSubscription`)) {
    const hint = 'Consume from a virtual topic or a queue that is bound to the topic.';
    problems.error(
      'unsupported',
      parameters.placeOf(`${PREFIX}SharedSubscription`),
      'shared subscriptions are not supported',
      hint,
    );
  }
  if (!target) return undefined;
  const deadLetters = parameters.text(`${PREFIX}DeadLetterDestination`);
  return {
    ...target,
    broker: { ...target.broker, clientId: durable?.clientId },
    rules,
    acceptsEmpty: parameters.boolean(`${PREFIX}AcceptEmptyMessages`) ?? false,
    deadLetters: deadLetters === undefined ? undefined : target.provider.destination(deadLetters, 'queue'),
    subscription: {
      destination: target.destination,
      prefetch: rules.prefetch,
      selector: parameters.text(`${PREFIX}MessageSelector`),
      noLocal: parameters.boolean(`${PREFIX}PubSubNoLocal`),
      wantsMaps: parameters.boolean(`${PREFIX}AcceptMapMessages`),
      durableName: durable?.name,
    },
  };
}

/** An artifact that names its own broker takes nothing, such as a login, from the default factory. */
function withFactory(
  own: Layer,
  factories: readonly Factory[],
  side: string,
  at: Position,
  problems: Problems,
  gravity: Gravity,
): Parameters | undefined {
  const named = own.get(`${PREFIX}ConnectionFactory`);
  const name = named?.text || (own.get(PROVIDER_URL)?.text ? undefined : 'default');
  const factory = factories.find((candidate) => candidate.name === name);
  const base = layerOf(factory?.parameters ?? [], factory?.at ?? at, ALIASES);
  reportUnknown(base, KNOWN, problems, /^(transport\.jms\.|[^.]+$)/);
  reportUnknown(own, KNOWN, problems, OWN_NAMES);
  if (named?.text && !factory) {
    const hint = `Add [[transport.jms.${side}]] with name = "${name}" to deployment.toml.`;
    problems[gravity]('unresolved', named.at, `there is no JMS connection factory "${name}"`, hint);
    return undefined;
  }
  return layered([base, own], at, problems);
}

function readTarget(
  parameters: Parameters,
  name: string,
  { settings }: Runtime,
  problems: Problems,
  gravity: Gravity,
): Target | undefined {
  const typeOf = (...names: string[]): 'queue' | 'topic' | undefined =>
    names
      .map((parameter) => parameters.choice(PREFIX + parameter, ['queue', 'topic', 'generic']))
      .find((type) => type === 'queue' || type === 'topic');
  const type = typeOf('DestinationType', 'ConnectionFactoryType');
  const replyType = typeOf('ReplyDestinationType', 'DefaultReplyDestinationType');
  const reply = parameters.text(`${PREFIX}ReplyDestination`) ?? parameters.text(`${PREFIX}DefaultReplyDestination`);
  const mapping = readMapping(parameters, problems);
  checkSessions(parameters, problems);
  const provider = readProvider(parameters, settings, problems, gravity);
  return (
    provider && {
      broker: provider.broker,
      provider,
      destination: provider.destination(name, type),
      replyDestination: reply === undefined ? undefined : provider.destination(reply, replyType),
      mapping,
    }
  );
}

function checkSessions(parameters: Parameters, problems: Problems): void {
  parameters.choice(`${PREFIX}SessionAcknowledgement`, ACKNOWLEDGEMENTS);
  if (parameters.choice('transport.Transactionality', ['none', 'local', 'jta']) === 'jta') {
    const hint = 'Use "local": a message is acknowledged once its flow has ended well.';
    problems.error(
      'unsupported',
      parameters.placeOf('transport.Transactionality'),
      'JTA transactions are not supported',
      hint,
    );
  }
  for (const name of WITHOUT_EFFECT.filter((candidate) => parameters.all.has(candidate))) {
    problems.warn(
      'no-effect',
      parameters.placeOf(name),
      `"${name}" tunes the Java client and has no effect`,
      'Remove it.',
    );
  }
}

function readDurable(
  parameters: Parameters,
  service: string,
  destination: JmsDestination | undefined,
  problems: Problems,
): { name: string; clientId: string } | undefined {
  if (!parameters.boolean(`${PREFIX}SubscriptionDurable`) || !destination) return undefined;
  if (destination.type !== 'topic') {
    const hint = `Set ${PREFIX}DestinationType to topic, if that is what it is.`;
    problems.warn(
      'no-effect',
      parameters.placeOf(`${PREFIX}SubscriptionDurable`),
      'a queue needs no durable subscription',
      hint,
    );
    return undefined;
  }
  const name = parameters.text(`${PREFIX}DurableSubscriberName`) ?? service;
  return { name, clientId: parameters.text(`${PREFIX}DurableSubscriberClientID`) ?? name };
}

function readRules(source: MessageSource, parameters: Parameters): ConsumerRules {
  const count = (name: string): number | undefined => parameters.integer(PREFIX + name, 1);
  const consumers = Math.max(count('ConcurrentConsumers') ?? 1, count('MaxConcurrentConsumers') ?? 1);
  const fromUrl = ['queuePrefetch', 'all'].map((name) => parameters.integer(`jms.prefetchPolicy.${name}`, 0));
  const prefetch = Math.max(count('Prefetch') ?? fromUrl[0] ?? fromUrl[1] ?? DEFAULT_PREFETCH, consumers);
  const turns = turnRules(source, prefetch, consumers);
  const isTransacted =
    parameters.boolean(`${PREFIX}SessionTransacted`) || parameters.text('transport.Transactionality') === 'local';
  const limit = parameters.integer(`${REDELIVERY}maximumRedeliveries`, -1);
  const delay =
    parameters.integer(`${REDELIVERY}initialRedeliveryDelay`, 0) ??
    parameters.integer(`${REDELIVERY}redeliveryDelay`, 0);
  const longest = parameters.integer(`${REDELIVERY}maximumRedeliveryDelay`, -1) ?? -1;
  const grows = parameters.boolean(`${REDELIVERY}useExponentialBackOff`);
  const after = count('RetriesBeforeSuspension');
  const retry = count('InitialReconnectDuration') ?? count('retry.duration') ?? DEFAULT_BACK_OFF.initialMs;
  return {
    ...turns,
    yieldsOnSend: turns.yieldsOnSend && !isTransacted,
    maxRedeliveries: limit === -1 ? Infinity : limit,
    redeliveryDelay: {
      // With no pause at all, unlimited redelivery would spin.
      initialMs: Math.max(delay ?? DEFAULT_REDELIVERY_DELAY_MS, limit === -1 ? 100 : 0),
      factor: grows ? (parameters.parse(`${REDELIVERY}backOffMultiplier`, parseFactor) ?? 5) : 1,
      maxMs: longest > 0 ? longest : Infinity,
    },
    suspension:
      after === undefined
        ? undefined
        : { after, ms: parameters.integer(`${PREFIX}PollingSuspensionPeriod`, 0) ?? 60_000 },
    reconnect: {
      initialMs: retry,
      factor: parameters.parse(`${PREFIX}ReconnectProgressFactor`, parseFactor) ?? DEFAULT_BACK_OFF.factor,
      maxMs: count('MaxReconnectDuration') ?? Math.max(retry, DEFAULT_BACK_OFF.maxMs),
    },
  };
}

function parseFactor(text: string): number {
  if (/^\d+(\.\d+)?$/.test(text) && Number(text) >= 1) return Number(text);
  throw new InvalidValue(`"${text}" is not a number of 1 or more`);
}
