import { errorText } from '../../diagnostics/error-text.ts';
import type { Log } from '../../diagnostics/log.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { SendObserver } from '../../engine/observation.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { Broadcast } from '../../engine/workers.ts';
import { shownAddress } from './shown-address.ts';

/** The name of the switch, and the category of its lines. */
export const CORRELATION = 'correlation';

/** While it is on, each flow and each send to a back end logs how long it took. Until then it observes nothing. */
export class CorrelationLog {
  isOn = false;
  readonly #runtime: Runtime;
  readonly #switch: Broadcast<boolean, void>;
  #log: Log | undefined;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
    this.#switch = runtime.workers.command('admin correlation', (isOn: boolean) => this.#set(isOn));
    this.#set(runtime.settings.systemProperty('enableCorrelationLogs') === 'true');
  }

  async switchOn(isOn: boolean): Promise<void> {
    await this.#switch(isOn, { rememberAs: CORRELATION });
  }

  #set(isOn: boolean): void {
    this.isOn = isOn;
    if (!isOn || this.#log) return;
    const { log, observers } = this.#runtime;
    this.#log = log.category(CORRELATION);
    observers.services.push((message, { kind, name }) => {
      if (!this.isOn) return;
      const end = this.#begin(message, `${kind} "${name}"`);
      message.flow.onEnd(() => end(message.flow.firstFault));
    });
    observers.wrapSends(this.#observeSend);
  }

  readonly #observeSend: SendObserver = async (message, { address }, send) => {
    if (!this.isOn) return send();
    const end = this.#begin(message, `send to ${shownAddress(address)}`);
    try {
      const reply = await send();
      end(undefined);
      return reply;
    } catch (error) {
      end(error);
      throw error;
    }
  };

  #begin({ logFields }: FlowMessage, what: string): (error: unknown) => void {
    const start = performance.now();
    return (error) => {
      const outcome = error ? `, and failed: ${errorText(error)}` : '';
      this.#log?.info(`The ${what} took ${(performance.now() - start).toFixed(1)} ms${outcome}`, logFields);
    };
  }
}
