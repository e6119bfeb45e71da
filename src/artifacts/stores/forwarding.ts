import { errorText } from '../../diagnostics/error-text.ts';
import { isOneWay, takeReply } from '../../engine/exchange.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { ENDPOINTS, SEQUENCES } from '../../engine/kinds.ts';
import type { Delivery } from '../../engine/message-store.ts';
import type { Parameters } from '../../engine/parameters.ts';
import type { Scope } from '../../engine/scope.ts';
import { runSequence } from '../../engine/sequences.ts';
import { parseChoice, parseInteger } from '../../engine/spec/attributes.ts';
import { STOP, type Step } from '../../engine/step.ts';
import { findStore, pushMessage } from '../../engine/storing.ts';
import { ErrorCode, Fault } from '../../message/fault.ts';
import type { Incoming } from '../../message/message.ts';
import { valueText } from '../../message/values.ts';
import { type Handling, read } from './handling.ts';
import type { Strategy, Turn } from './processor-run.ts';

const FAULT_SEQUENCE = 'message.processor.fault.sequence';
const REPLY_SEQUENCE = 'message.processor.reply.sequence';
const TARGET_STORE = 'message.target.store.name';
const TARGET_ENDPOINT = 'target.endpoint';
const NON_RETRY = 'non.retry.status.codes';
/** Each with its spelling in Apache Synapse. */
const ATTEMPTS = ['max.delivery.attempts', 'max.deliver.attempts'];
const DROP = ['max.delivery.drop', 'max.deliver.drop'];
const RETRY_INTERVAL = ['client.retry.interval', 'retry.interval'];
const SHORT_REPLY_BYTES = 64 * 1024;
const ERROR_PROPERTIES = ['ERROR_CODE', 'ERROR_MESSAGE', 'ERROR_DETAIL', 'ERROR_EXCEPTION', 'SENDING_FAULT'];

const RETRY_PARAMETERS = [...ATTEMPTS, ...DROP, ...RETRY_INTERVAL, FAULT_SEQUENCE];
export const FORWARDING_PARAMETERS = [...RETRY_PARAMETERS, REPLY_SEQUENCE, TARGET_ENDPOINT, NON_RETRY];
export const FAILOVER_PARAMETERS = [...RETRY_PARAMETERS, TARGET_STORE];

/** One try at delivering a message. It gives what went wrong, if anything did. */
type Attempt = (delivery: Delivery) => Promise<Fault | undefined>;

/** Trying again cannot help, and the message is not to blame. */
class Misconfigured extends Fault {}

/** Works on the head of the store until it is delivered or given up, so that order is kept. */
function retrying(attempt: Attempt, parameters: Parameters, handling: Handling, scope: Scope): Strategy {
  const spelling = (names: readonly string[]): string => names.find((name) => parameters.text(name)) ?? names[0]!;
  const limit = parameters.integer(spelling(ATTEMPTS), -1) ?? 4;
  const retryInterval = parameters.integer(spelling(RETRY_INTERVAL), 0) ?? 1000;
  const drop = parameters.parse(spelling(DROP), (text) => parseChoice(text, ['Enabled', 'Disabled', 'true', 'false']));
  const drops = drop === 'Enabled' || drop === 'true';
  if (drops && handling.failStore !== undefined) {
    const text = `messages are dropped, so none reaches "${handling.failStore}"`;
    scope.warn('conflict', text, 'Set it to Disabled.', parameters.placeOf(spelling(DROP)));
  }

  async function giveUp(delivery: Delivery, turn: Turn, fault: Fault): Promise<void> {
    if (drops) {
      const fields = { messageId: read(delivery.bytes).head.messageId };
      await delivery.acknowledge();
      return scope.log.warn(
        `"${scope.compilation.name}" dropped a message after ${limit} attempts: ${fault.message}`,
        fields,
      );
    }
    if (handling.failStore !== undefined) return handling.bury(delivery, limit, fault);
    return handling.deactivate(delivery, turn, `${limit} attempts failed`, fault);
  }

  async function deliver(delivery: Delivery, turn: Turn): Promise<void> {
    for (let count = 1; ; count++) {
      const fault = await attempt(delivery);
      if (!fault) return delivery.acknowledge();
      // A shutdown may be what made it fail.
      if (turn.signal.aborted) return;
      if (fault instanceof Misconfigured) return handling.deactivate(delivery, turn, 'it cannot forward', fault);
      if (count === limit) return giveUp(delivery, turn, fault);
      if (!(await turn.wait(retryInterval))) return;
    }
  }

  return {
    batch: 1,
    maxRunning: 1,
    process: (delivery, turn) => handling.guard(delivery, turn, () => deliver(delivery, turn)),
  };
}

export function forwarding(
  targetEndpoint: string | undefined,
  parameters: Parameters,
  handling: Handling,
  scope: Scope,
): Strategy {
  const endpointKey = targetEndpoint ?? handling.reference(TARGET_ENDPOINT, ENDPOINTS);
  const replySequence = handling.reference(REPLY_SEQUENCE, SEQUENCES);
  const faultSequence = handling.reference(FAULT_SEQUENCE, SEQUENCES);
  const finalStatuses = parameters.parse(NON_RETRY, parseStatuses) ?? [];

  const attempt: Attempt = async ({ bytes }) => {
    let failure: Fault | undefined;
    // A fault of the reply sequence comes here only if that sequence has no handler of its own.
    const onFault: Step = (message) => {
      const property = (name: string): string => valueText(message.properties.get(name) ?? '');
      failure ??= new Fault(property('ERROR_MESSAGE'), { code: property('ERROR_CODE') });
      return faultSequence !== undefined && runSequence(message, faultSequence);
    };
    await handling.mediate(bytes, async (message) => {
      for (const name of [...ERROR_PROPERTIES, 'RESPONSE']) message.properties.delete(name);
      message.isResponse = false;
      message.handlers = { sequence: onFault, outer: undefined };
      const replies = await forward(message, endpointKey, finalStatuses).catch((error: unknown) => {
        failure = Fault.from(error);
        throw failure.with({ skipsHandlers: false });
      });
      if (replySequence !== undefined && !isOneWay(message))
        for (const reply of replies) void message.flow.run(reply, () => runSequence(reply, replySequence));
      return STOP;
    });
    return failure;
  };
  return retrying(attempt, parameters, handling, scope);
}

function parseStatuses(text: string): number[] {
  return text
    .split(/[\s,]+/)
    .filter(Boolean)
    .map((code) => parseInteger(code, 100));
}

/** Resolves with the replies, once every recipient has taken the message. */
async function forward(
  message: FlowMessage,
  endpointKey: string | undefined,
  finalStatuses: readonly number[],
): Promise<FlowMessage[]> {
  const key = endpointKey ?? valueText(message.properties.get(TARGET_ENDPOINT) ?? '');
  const endpoint = key && (await message.configuration.resolve(ENDPOINTS, key));
  if (!endpoint) {
    const text = key
      ? `There is no endpoint "${key}"`
      : `Neither it nor the property ${TARGET_ENDPOINT} names an endpoint`;
    throw new Misconfigured(text, { code: ErrorCode.endpointMissing });
  }
  const { handlers } = message;
  const recipients = await endpoint.recipients(message);
  const replies: FlowMessage[] = [];
  for (const recipient of recipients ?? [endpoint]) {
    const copy = recipients ? message.clone() : message;
    let reply: Incoming | undefined;
    try {
      copy.isForwarded = true;
      reply = await recipient.send(copy);
    } finally {
      copy.isForwarded = false;
    }
    copy.handlers = handlers;
    if (reply && (await takeAnswer(copy, reply, finalStatuses))) replies.push(copy);
  }
  return replies;
}

/** Throws when the status is a failure. False when a global handler has stopped the reply. */
async function takeAnswer(message: FlowMessage, reply: Incoming, finalStatuses: readonly number[]): Promise<boolean> {
  const status = Number(reply.axis2?.get('HTTP_SC') ?? 200);
  message.isResponse = true;
  const goesOn = await takeReply(message, reply);
  // Reading a short reply keeps its connection for the next message. The status has been heard, whatever follows it.
  await message.payload.collectIfSmall(SHORT_REPLY_BYTES).catch(() => {});
  if ((status >= 200 && status < 300) || finalStatuses.includes(status)) return goesOn;
  throw Fault.sending(status, `The back end answered with status ${status}`);
}

export function failover(parameters: Parameters, handling: Handling, scope: Scope): Strategy {
  parameters.required(TARGET_STORE, 'It names the store that messages are moved to.');
  const target = handling.otherStore(TARGET_STORE) ?? '';
  const faultSequence = handling.reference(FAULT_SEQUENCE, SEQUENCES);
  const attempt: Attempt = async (delivery) => {
    const stored = read(delivery.bytes);
    try {
      await pushMessage(findStore(scope.runtime.configuration, target), stored);
      return undefined;
    } catch (error) {
      if (error instanceof Fault) return new Misconfigured(error.message);
      const fault = new Fault(`The message store "${target}" did not take the message: ${errorText(error)}`);
      scope.log.warn(fault.message, { messageId: stored.head.messageId });
      await handling.runAfterFault(delivery, faultSequence, fault);
      return fault;
    }
  };
  return retrying(attempt, parameters, handling, scope);
}
