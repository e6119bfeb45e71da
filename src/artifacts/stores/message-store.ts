import type { Position } from '../../diagnostics/problems.ts';
import { defineArtifact } from '../../engine/define.ts';
import { MESSAGE_STORES, type MessageStore, type StoreRequest } from '../../engine/message-store.ts';
import { Parameters } from '../../engine/parameters.ts';
import type { Scope } from '../../engine/scope.ts';
import { attr, placeOf } from '../../engine/spec/index.ts';
import { messageStoreSection } from '../../settings/sections/message-store.ts';
import { JDBC_PARAMETERS, jdbcBacking, namesDatabase } from './jdbc-backing.ts';
import { expressionParameter, type ParameterDefinitions, storeParameters } from './parameters.ts';
import { type BrowsableBacking, queueBacking } from './queue-backing.ts';
import { durableBookmark, lowestOf, readSequenceNumber, resequencingConsumer, storedNumber } from './resequencing.ts';
import { reportUnknownClass } from './unknown-class.ts';

const IN_MEMORY = 'org.apache.synapse.message.store.impl.memory.InMemoryStore';
const DURABLE = 'myelin.DurableStore';
const GUARANTEED = 'store.producer.guaranteed.delivery.enable';
const FAILOVER = 'store.failover.message.store.name';
const [NUMBER_PATH, GAP_TIMEOUT] = ['store.resequence.id.path', 'store.resequence.timeout'];

type Built = Pick<MessageStore, 'type' | 'backing' | 'sequenceNumberOf'>;

interface StoreClass {
  readonly parameters: readonly string[];
  build(parameters: Parameters, scope: Scope, definitions: ParameterDefinitions): Built | undefined;
}

function ownQueue(durable: boolean, { runtime, compilation }: Scope): BrowsableBacking {
  return queueBacking(runtime.state.queue(`store:${compilation.name}`, { durable }));
}

const inMemory: StoreClass = {
  parameters: [],
  build: (_, scope) => ({ type: 'in-memory', backing: ownQueue(false, scope) }),
};

const resequence: StoreClass = {
  parameters: [...JDBC_PARAMETERS, NUMBER_PATH, GAP_TIMEOUT],
  build(parameters, scope, definitions) {
    const expression = expressionParameter(definitions, NUMBER_PATH, scope);
    const seconds = parameters.integer(GAP_TIMEOUT, -1) ?? -1;
    const patience = seconds < 0 ? Number.POSITIVE_INFINITY : seconds * 1000;
    const backing = namesDatabase(parameters)
      ? jdbcBacking(parameters, scope, patience)
      : ownResequence(patience, scope);
    return (
      expression && {
        type: 'resequence',
        backing,
        sequenceNumberOf: (message) => readSequenceNumber(expression, message),
      }
    );
  },
};

function ownResequence(patience: number, scope: Scope): BrowsableBacking {
  const backing = ownQueue(true, scope);
  const { browser } = backing;
  const bookmark = durableBookmark(scope.runtime.state.values('resequencing'), scope.compilation.name);
  return {
    ...backing,
    consume: () =>
      resequencingConsumer({ lowest: lowestOf(backing, storedNumber), remove: browser.remove, bookmark, patience }),
  };
}

const CLASSES = new Map<string, StoreClass>([
  [IN_MEMORY, inMemory],
  ['org.apache.synapse.message.store.InMemoryMessageStore', inMemory],
  [DURABLE, { parameters: [], build: (_, scope) => ({ type: 'durable', backing: ownQueue(true, scope) }) }],
  [
    'org.apache.synapse.message.store.impl.jdbc.JDBCMessageStore',
    {
      parameters: JDBC_PARAMETERS,
      build: (parameters, scope) => ({ type: 'jdbc', backing: jdbcBacking(parameters, scope) }),
    },
  ],
  ['org.apache.synapse.message.store.impl.resequencer.ResequenceMessageStore', resequence],
]);

export const messageStore = defineArtifact({
  element: 'messageStore',
  summary: 'A queue that `<store>` fills and a message processor empties.',
  shape: {
    name: attr.name('Its name.').required(),
    class: attr.name('Where it keeps messages. By default in memory, or on disk with `[message_store] durable`.'),
    parameters: storeParameters,
  },
  kind: () => MESSAGE_STORES,
  name: ({ name }) => name,
  async compile(fields, scope): Promise<MessageStore | undefined> {
    const parameters = Parameters.compile(fields.parameters, scope);
    const className = fields.class ?? (scope.settings.section(messageStoreSection).durable ? DURABLE : IN_MEMORY);
    const request = { name: fields.name, className, parameters };
    const own = CLASSES.get(className);
    if (own) parameters.warnOfUnknown('', [...own.parameters, GUARANTEED, FAILOVER]);
    const failoverStore = readFailover(parameters, scope);
    const built = own
      ? own.build(parameters, scope, fields.parameters)
      : await fromTransport(request, placeOf(fields, 'class'), scope);
    scope.onDispose(() => built?.backing.close?.());
    return built && { ...request, ...built, failoverStore };
  },
});

function readFailover(parameters: Parameters, scope: Scope): string | undefined {
  const [isGuaranteed, name, at] = [
    parameters.boolean(GUARANTEED),
    parameters.text(FAILOVER),
    parameters.placeOf(FAILOVER),
  ];
  if (name === undefined) return undefined;
  if (isGuaranteed) scope.refersTo(MESSAGE_STORES, name, at);
  else scope.warn('no-effect', `"${FAILOVER}" has no effect`, `Set "${GUARANTEED}" to true.`, at);
  return isGuaranteed ? name : undefined;
}

async function fromTransport(request: StoreRequest, at: Position, scope: Scope): Promise<Built | undefined> {
  const { catalog, transports } = scope.runtime;
  const { className } = request;
  const spec = catalog.transports.find(({ storeClasses }) => storeClasses?.includes(className));
  if (spec) {
    const backing = await (await transports.load(spec)).prepareStore?.(request, scope.problems);
    return backing && { type: spec.names[0]!, backing };
  }
  const known = [...CLASSES.keys(), ...catalog.transports.flatMap(({ storeClasses = [] }) => storeClasses)];
  return reportUnknownClass('message store', className, known, at, scope);
}
