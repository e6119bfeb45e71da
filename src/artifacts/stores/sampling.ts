import { SEQUENCES } from '../../engine/kinds.ts';
import type { Delivery, MessageStore, StoreConsumer } from '../../engine/message-store.ts';
import type { Parameters } from '../../engine/parameters.ts';
import type { Scope } from '../../engine/scope.ts';
import { runSequence } from '../../engine/sequences.ts';
import { STOP } from '../../engine/step.ts';
import type { Expression } from '../../expression/expression.ts';
import type { Handling } from './handling.ts';
import { expressionParameter, type ParameterDefinitions } from './parameters.ts';
import type { Strategy, Turn } from './processor-run.ts';
import { type Bookmark, lowestOf, readSequenceNumber, resequencingConsumer } from './resequencing.ts';

export const SAMPLING_PARAMETERS = ['sequence', 'concurrency'];
export const RESEQUENCING_PARAMETERS = [
  'seqNumXpath',
  'nextEsbSequence',
  'requiredInitMessages',
  'requiredInitMessagesDelay',
  'deleteDuplicateMessages',
];

/** Flows that take longer than the interval overlap, up to this many. */
const MAX_RUNNING = 100;

/** Runs a sequence once for each message, which leaves the store when its flow has ended. */
function mediating(parameter: string, parameters: Parameters, handling: Handling, scope: Scope): Strategy['process'] {
  parameters.required(parameter, 'It names the sequence that each message enters.');
  const key = handling.reference(parameter, SEQUENCES) ?? '';
  async function mediate(delivery: Delivery, { signal }: Turn): Promise<void> {
    const { configuration } = scope.runtime;
    if (!(await configuration.resolve(SEQUENCES, key))) throw new Error(`there is no sequence "${key}"`);
    const { flow } = await handling.mediate(delivery.bytes, (message) => runSequence(message, key));
    // A shutdown may be what made it fail.
    if (flow.wasCutOff || (flow.failure && signal.aborted)) return;
    if (flow.failure && handling.failStore !== undefined) await handling.bury(delivery, 1, flow.failure);
    else await delivery.acknowledge();
  }
  return (delivery, turn) => handling.guard(delivery, turn, () => mediate(delivery, turn));
}

export function sampling(parameters: Parameters, handling: Handling, scope: Scope): Strategy {
  const batch = parameters.integer('concurrency', 1) ?? 1;
  return {
    batch,
    maxRunning: Math.max(batch, MAX_RUNNING),
    process: mediating('sequence', parameters, handling, scope),
  };
}

/** Apache Synapse's resequencer, which sorts an ordinary store. It starts from the lowest number that it finds. */
export function resequencing(
  definitions: ParameterDefinitions,
  parameters: Parameters,
  handling: Handling,
  scope: Scope,
): Strategy {
  const expression = expressionParameter(definitions, 'seqNumXpath', scope);
  const enough = parameters.integer('requiredInitMessages', 0) ?? 4;
  const delay = parameters.integer('requiredInitMessagesDelay', 0) ?? 5000;
  const dropsDuplicates = parameters.boolean('deleteDuplicateMessages') ?? false;
  const onDuplicate = (number: bigint): void =>
    scope.log.warn(`"${scope.compilation.name}" dropped a second message ${number}`);
  let last: bigint | undefined;
  const bookmark: Bookmark = {
    read: async () => last,
    async write(number) {
      last = number;
    },
  };

  function consume({ name, backing }: MessageStore): StoreConsumer {
    const { browser } = backing;
    if (!browser) throw new Error(`the message store "${name}" cannot be sorted, as only its head can be read`);
    let firstSeenAt: number | undefined;
    return resequencingConsumer({
      lowest: lowestOf({ browser, size: () => backing.size() }, (bytes) => numberIn(bytes, expression!, handling)),
      remove: (id) => browser.remove(id),
      bookmark,
      patience: Number.POSITIVE_INFINITY,
      async mayStart() {
        firstSeenAt ??= performance.now();
        return performance.now() - firstSeenAt >= delay || ((await backing.size()) ?? 0) >= enough;
      },
      ...(dropsDuplicates && { onDuplicate }),
    });
  }

  return {
    batch: 1,
    maxRunning: 1,
    drains: true,
    consume,
    process: mediating('nextEsbSequence', parameters, handling, scope),
  };
}

async function numberIn(bytes: Buffer, expression: Expression, handling: Handling): Promise<string | undefined> {
  let number: string | undefined;
  await handling.mediate(bytes, (message) => {
    message.handlers = undefined;
    number = readSequenceNumber(expression, message);
    return STOP;
  });
  return number;
}
