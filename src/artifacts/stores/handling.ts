import { errorText } from '../../diagnostics/error-text.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { type ArtifactKind, SEQUENCES } from '../../engine/kinds.ts';
import { type Delivery, MESSAGE_STORES } from '../../engine/message-store.ts';
import type { Parameters } from '../../engine/parameters.ts';
import type { Scope } from '../../engine/scope.ts';
import { runSequence } from '../../engine/sequences.ts';
import { enterService, type Service } from '../../engine/service.ts';
import type { Step } from '../../engine/step.ts';
import { type DeadLetter, decodeStored, restoreMessage, type StoredMessage } from '../../engine/stored-message.ts';
import { findStore, pushMessage } from '../../engine/storing.ts';
import type { Fault } from '../../message/fault.ts';
import { ownService } from '../tasks/own-service.ts';
import type { Turn } from './processor-run.ts';

export const FAIL_STORE = 'message.processor.failMessagesStore';
export const DEACTIVATE_SEQUENCE = 'message.processor.deactivate.sequence';

/** A message that cannot be restored here, whatever is tried. */
class Unreadable extends Error {}

/** What all processors do with a stored message: start a flow for it, or give it up. */
export class Handling {
  readonly failStore: string | undefined;
  readonly #deactivateSequence: string | undefined;
  readonly #storeName: string;
  readonly #parameters: Parameters;
  readonly #scope: Scope;
  readonly #service: Service;

  constructor(storeName: string, parameters: Parameters, scope: Scope) {
    this.#storeName = storeName;
    this.#parameters = parameters;
    this.#scope = scope;
    this.#service = ownService('messageProcessor', scope);
    this.failStore = this.otherStore(FAIL_STORE);
    this.#deactivateSequence = this.reference(DEACTIVATE_SEQUENCE, SEQUENCES);
  }

  /** The value of a parameter that names an artifact. */
  reference(parameter: string, kind: ArtifactKind<unknown>): string | undefined {
    const name = this.#parameters.text(parameter);
    if (name !== undefined) this.#scope.refersTo(kind, name, this.#parameters.placeOf(parameter));
    return name;
  }

  otherStore(parameter: string): string | undefined {
    const name = this.reference(parameter, MESSAGE_STORES);
    if (name === this.#storeName) {
      const text = `"${parameter}" names the processor's own store, so messages go round for ever`;
      this.#scope.warn('conflict', text, 'Name another store.', this.#parameters.placeOf(parameter));
    }
    return name;
  }

  /** Runs `step` on a fresh copy of the message, and resolves when its flow has ended. */
  async mediate(bytes: Buffer, step: Step): Promise<FlowMessage> {
    const message = this.#restore(bytes);
    message.flow.origin = { marks: [this.#storeName, bytes], isRepeat: true };
    enterService(message, this.#service);
    void message.flow.run(message, step);
    await message.flow.ended();
    return message;
  }

  /** Runs `process`. A message that it cannot read is never dropped. */
  async guard(delivery: Delivery, turn: Turn, process: () => Promise<void>): Promise<void> {
    try {
      await process();
    } catch (error) {
      if (!(error instanceof Unreadable)) throw error;
      const reason = `a message in "${this.#storeName}" cannot be read: ${error.message}`;
      if (this.failStore === undefined) return turn.deactivate(reason);
      await findStore(this.#scope.runtime.configuration, this.failStore).backing.push({
        messageId: 'unreadable',
        bytes: delivery.bytes,
      });
      await delivery.acknowledge();
      this.#scope.log.error(`Moved to "${this.failStore}": ${reason}`);
    }
  }

  /** The message is in the other store before it leaves this one. */
  async bury(delivery: Delivery, attempts: number, fault: Fault): Promise<void> {
    const { runtime, compilation, log } = this.#scope;
    const { head, body } = read(delivery.bytes);
    const reason = fault.message + (fault.options.detail ? ` (${fault.options.detail})` : '');
    const deadLetter: DeadLetter = {
      store: this.#storeName,
      processor: compilation.name,
      attempts,
      code: fault.code,
      reason,
      time: Date.now(),
    };
    await pushMessage(findStore(runtime.configuration, this.failStore!), { head: { ...head, deadLetter }, body });
    await delivery.acknowledge();
    log.warn(`Moved to "${this.failStore}" after ${attempts} attempts: ${reason}`, {
      artifact: this.#service.label,
      messageId: head.messageId,
    });
  }

  async deactivate(delivery: Delivery, turn: Turn, reason: string, fault: Fault): Promise<void> {
    await turn.deactivate(`${reason}: ${fault.message}. The message stays in "${this.#storeName}"`);
    await this.runAfterFault(delivery, this.#deactivateSequence, fault);
  }

  async runAfterFault(delivery: Delivery, sequence: string | undefined, fault: Fault): Promise<void> {
    if (sequence === undefined) return;
    await this.mediate(delivery.bytes, (message) => {
      // What this sends is not the stored message.
      message.flow.origin = undefined;
      message.properties.set('ERROR_CODE', fault.code).set('ERROR_MESSAGE', fault.message);
      return runSequence(message, sequence);
    });
  }

  #restore(bytes: Buffer): FlowMessage {
    const stored = read(bytes);
    let message: FlowMessage;
    try {
      message = restoreMessage(stored, this.#scope.runtime);
    } catch (error) {
      throw new Unreadable(`it is damaged: ${errorText(error)}`);
    }
    const { deadLetter } = stored.head;
    if (deadLetter) message.properties.set('ERROR_CODE', deadLetter.code).set('ERROR_MESSAGE', deadLetter.reason);
    return message;
  }
}

export function read(bytes: Buffer): StoredMessage {
  try {
    return decodeStored(bytes);
  } catch (error) {
    throw new Unreadable(errorText(error));
  }
}
