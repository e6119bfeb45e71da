import type { Endpoint } from '../../engine/endpoint.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { ErrorCode, Fault } from '../../message/fault.ts';
import type { Incoming } from '../../message/message.ts';
import { BaseEndpoint } from '../base.ts';
import { snapshot } from '../snapshot.ts';
import { enterGroup } from './nesting.ts';

/** Ends the resending to a child whose tolerance other messages keep renewing. */
const MOST_ATTEMPTS = 1000;

/** An endpoint that gives each message to one of its children, and to another when that one fails. */
export abstract class GroupEndpoint extends BaseEndpoint {
  protected readonly children: readonly Endpoint[];
  readonly #mostFailures: number;

  /** `mostFailures` counts the failures that a child does not itself tolerate; 1 means no second attempt. */
  constructor(kind: string, name: string | undefined, children: readonly Endpoint[], mostFailures: number) {
    super(kind, name);
    this.children = children;
    this.#mostFailures = mostFailures;
  }

  /** Picks one of `candidates`, which are indexes of ready children, in order. */
  protected abstract choose(message: FlowMessage, candidates: readonly number[]): number;

  protected sendTo(index: number, message: FlowMessage): Promise<Incoming | undefined> {
    return this.children[index]!.send(message);
  }

  protected gaveUp(): void {}

  override isReady(message: FlowMessage): boolean {
    return super.isReady(message) && this.children.some((child) => child.isReady(message));
  }

  async send(message: FlowMessage): Promise<Incoming | undefined> {
    const leave = enterGroup(this, message);
    try {
      return await this.attempt(message);
    } finally {
      leave();
    }
  }

  protected async attempt(message: FlowMessage): Promise<Incoming | undefined> {
    const restore = this.#mostFailures > 1 ? await snapshot(message) : undefined;
    const failures = this.children.map(() => 0);
    let counted = 0;
    let last: Fault | undefined;
    for (let made = 0; made < MOST_ATTEMPTS; made++) {
      const candidates = this.isAvailable() ? this.#leastFailed(message, failures) : [];
      if (candidates.length === 0) break;
      if (last) restore!();
      const index = this.choose(message, candidates);
      try {
        return await this.sendTo(index, message);
      } catch (error) {
        last = Fault.from(error);
        const retry =
          restore &&
          last.options.sending &&
          !last.options.skipsHandlers &&
          this.children[index]!.retryAfter(message, last);
        if (!retry) break;
        if (retry === 'again') continue;
        failures[index]!++;
        if (++counted < this.#mostFailures) continue;
        this.gaveUp();
        break;
      }
    }
    throw last ?? Fault.sending(ErrorCode.groupNotReady, `No child of ${this.title} is ready`);
  }

  /** A child that never suspends is tried again only after the others have had their turn. */
  #leastFailed(message: FlowMessage, failures: readonly number[]): number[] {
    const ready = this.children.flatMap((child, index) => (child.isReady(message) ? [index] : []));
    const least = Math.min(...ready.map((index) => failures[index]!));
    return ready.filter((index) => failures[index] === least);
  }
}
