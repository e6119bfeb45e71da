import { defineArtifact } from '../../engine/define.ts';
import { ENDPOINTS } from '../../engine/kinds.ts';
import { MESSAGE_PROCESSORS, MESSAGE_STORES, type MessageProcessor } from '../../engine/message-store.ts';
import { Parameters } from '../../engine/parameters.ts';
import type { Scope } from '../../engine/scope.ts';
import { isForThisServer } from '../../engine/sources.ts';
import { attr, type Fields, placeOf } from '../../engine/spec/index.ts';
import { Control } from '../tasks/control.ts';
import { cronOrReport } from '../tasks/cron.ts';
import { FAILOVER_PARAMETERS, FORWARDING_PARAMETERS, failover, forwarding } from './forwarding.ts';
import { DEACTIVATE_SEQUENCE, FAIL_STORE, Handling } from './handling.ts';
import { storeParameters } from './parameters.ts';
import { type Pace, ProcessorRun, type Strategy } from './processor-run.ts';
import { RESEQUENCING_PARAMETERS, resequencing, SAMPLING_PARAMETERS, sampling } from './sampling.ts';
import { reportUnknownClass } from './unknown-class.ts';

type ProcessorType = MessageProcessor['type'];

const TYPES = new Map(
  Object.entries<ProcessorType>({
    'processor.impl.sampler.SamplingProcessor': 'sampling',
    'processors.sampler.SamplingProcessor': 'sampling',
    'processor.impl.forwarder.ScheduledMessageForwardingProcessor': 'forwarding',
    'processors.forward.ScheduledMessageForwardingProcessor': 'forwarding',
    'processor.impl.failover.FailoverScheduledMessageForwardingProcessor': 'failover',
    'processor.impl.failover.ScheduledFailoverMessageForwardingProcessor': 'failover',
    'processor.impl.resequencer.ResequencingProcessor': 'resequencing',
    'processors.resequence.ResequencingProcessor': 'resequencing',
  }).map(([name, type]) => [`org.apache.synapse.message.${name}`, type]),
);

const CRON = ['cronExpression', 'cron.expression'];
const [STORE_ATTEMPTS, STORE_RETRY] = ['max.store.connection.attempts', 'store.connection.retry.interval'];
/** Editors write `throttle`, which upstream itself overwrites. */
const COMMON = [
  ...CRON,
  'interval',
  'is.active',
  'member.count',
  'pinnedServers',
  'throttle',
  STORE_ATTEMPTS,
  STORE_RETRY,
  FAIL_STORE,
];
const PARAMETERS: Readonly<Record<ProcessorType, readonly string[]>> = {
  sampling: SAMPLING_PARAMETERS,
  forwarding: [...FORWARDING_PARAMETERS, DEACTIVATE_SEQUENCE],
  failover: [...FAILOVER_PARAMETERS, DEACTIVATE_SEQUENCE],
  resequencing: RESEQUENCING_PARAMETERS,
};
const TRIGGER_LIFETIME_MS = 60_000;

const shape = {
  name: attr.name('Its name.').required(),
  class: attr.name('The sampling, forwarding, failover or resequencing processor.').required(),
  messageStore: attr.name('The store that it empties.').required(),
  targetEndpoint: attr.name("Where it forwards to; by default, the message's `target.endpoint` property."),
  parameters: storeParameters,
};

export const messageProcessor = defineArtifact({
  element: 'messageProcessor',
  summary: 'Takes messages from a store at a steady pace. In a cluster, one node runs it.',
  shape,
  kind: () => MESSAGE_PROCESSORS,
  name: ({ name }) => name,
  async compile(fields, scope): Promise<MessageProcessor | undefined> {
    const { class: className, messageStore: storeName } = fields;
    const type = TYPES.get(className);
    if (!type)
      return reportUnknownClass('message processor', className, [...TYPES.keys()], placeOf(fields, 'class'), scope);
    const parameters = Parameters.compile(fields.parameters, scope);
    parameters.warnOfUnknown('', [...COMMON, ...PARAMETERS[type]]);
    scope.refersTo(MESSAGE_STORES, storeName, placeOf(fields, 'messageStore'));
    const strategy = compileStrategy(type, fields, parameters, scope);
    const pace = await compilePace(storeName, parameters, scope);
    const control = new Control(fields, parameters.boolean('is.active') ?? true, scope);
    if (!isForThisServer(parameters.text('pinnedServers'), scope)) return undefined;
    control.run((signal) => new ProcessorRun(pace, strategy, control, scope.runtime, signal).run());
    return {
      className,
      type,
      storeName,
      parameters,
      isOn: () => control.isOn(),
      switchOn: (isOn) => control.switchOn(isOn),
      trigger: () => control.write('trigger', true, TRIGGER_LIFETIME_MS),
    };
  },
});

function compileStrategy(
  type: ProcessorType,
  fields: Fields<typeof shape>,
  parameters: Parameters,
  scope: Scope,
): Strategy {
  const handling = new Handling(fields.messageStore, parameters, scope);
  const { targetEndpoint } = fields;
  if (targetEndpoint !== undefined) {
    const at = placeOf(fields, 'targetEndpoint');
    if (type === 'forwarding') scope.refersTo(ENDPOINTS, targetEndpoint, at);
    else scope.warn('no-effect', `"targetEndpoint" has no effect on a ${type} processor`, 'Remove it.', at);
  }
  switch (type) {
    case 'sampling':
      return sampling(parameters, handling, scope);
    case 'forwarding':
      return forwarding(targetEndpoint, parameters, handling, scope);
    case 'failover':
      return failover(parameters, handling, scope);
    case 'resequencing':
      return resequencing(fields.parameters, parameters, handling, scope);
  }
}

async function compilePace(storeName: string, parameters: Parameters, scope: Scope): Promise<Pace> {
  if ((parameters.integer('member.count', 0) ?? 1) > 1) {
    const text = '"member.count" has no effect: one node at a time runs a processor, which keeps its messages in order';
    scope.warn('no-effect', text, 'Remove it.', parameters.placeOf('member.count'));
  }
  const cronName = CRON.find((name) => parameters.parse(name, String));
  const storeAttempts = parameters.integer(STORE_ATTEMPTS, -1) ?? -1;
  return {
    storeName,
    interval: parameters.integer('interval', 0) ?? 1000,
    cron:
      cronName === undefined
        ? undefined
        : await cronOrReport(parameters.text(cronName)!, parameters.placeOf(cronName), scope),
    storeAttempts: storeAttempts > 0 ? storeAttempts : Number.POSITIVE_INFINITY,
    storeRetryInterval: parameters.integer(STORE_RETRY, 0) ?? 1000,
  };
}
