import type { FlowMessage } from '../../engine/flow-message.ts';
import { isTrue } from '../../message/values.ts';

export function serviceOf(message: FlowMessage): string {
  return message.service?.name ?? '';
}

/** Which messages are captured. */
export class OptIn {
  readonly #services: ReadonlySet<string>;

  constructor(services: readonly string[]) {
    this.#services = new Set(services);
  }

  /** What the message's property says, if it has it. */
  static wishOf(message: FlowMessage): boolean | undefined {
    const value = message.axis2.get('ENABLE_REPLAY_TRANSACTION');
    return value === undefined ? undefined : isTrue(value);
  }

  lists({ service }: FlowMessage): boolean {
    const services = this.#services;
    if (services.size === 0 || !service) return false;
    return services.has(service.name) || services.has('*') || services.has(service.label ?? '');
  }
}
