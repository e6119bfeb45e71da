import type { Branch, FlowMessage, Split } from '../../engine/flow-message.ts';
import { type Cancel, setTimeLimit, startTimer } from '../../engine/outside.ts';
import { andThen, CONTINUE, type Outcome, restAfter, STOP, type Step } from '../../engine/step.ts';
import type { Expression } from '../../expression/expression.ts';
import { Fault } from '../../message/fault.ts';
import { HeaderMap } from '../../message/headers.ts';
import { Payload } from '../../message/payload.ts';
import { AggregateResult, type ResultOptions } from './aggregate-result.ts';

interface AggregatorOptions extends ResultOptions {
  readonly id: string | undefined;
  readonly correlateOn: Expression | undefined;
  /** In milliseconds; 0 is none. */
  readonly timeout: number;
  enough(message: FlowMessage): number;
  readonly onComplete: Step;
}

interface Group {
  /** The result takes its properties and headers. */
  readonly first: FlowMessage;
  readonly rest: Step;
  readonly result: AggregateResult;
  readonly enough: number;
  cancelTimer: Cancel | undefined;
  /** Lets its flow end, which waits for the timer. */
  release: (() => void) | undefined;
}

const COMPLETED = 'completed';

/** The open groups of one `<aggregate>`. Those of a split go when its flow ends, complete or not. */
export class Aggregator {
  readonly #options: AggregatorOptions;
  readonly #bySplit = new WeakMap<Split, Group | typeof COMPLETED>();
  /** Of the messages that match `correlateOn` and came from no split, and so from different flows. */
  #loose: Group | undefined;

  constructor(options: AggregatorOptions) {
    this.#options = options;
  }

  take(message: FlowMessage): Outcome {
    const { id, correlateOn } = this.#options;
    if (correlateOn && !correlates(correlateOn, message)) return CONTINUE;
    let branch = message.branch;
    while (branch && branch.split.id !== id) branch = branch.outer;
    // With no id it also joins a split that has one, other than the rounds of a foreach or scatter-gather.
    if (correlateOn || (id === undefined && !message.branch?.split.id?.startsWith('#'))) branch ??= message.branch;
    if (branch) return this.#takeBranch(message, branch);
    return correlateOn ? this.#takeLoose(message) : CONTINUE;
  }

  /** Completes the loose group with what it has. */
  flush(): void | Promise<void> {
    const group = this.#loose;
    if (!group) return;
    this.#loose = undefined;
    const { runtime } = group.first.flow;
    const message = runtime.newMessage({ headers: new HeaderMap(), payload: new Payload() });
    return message.flow.run(message, () =>
      andThen(this.#complete(group, message), (goesOn) => goesOn && group.rest(message)),
    );
  }

  #takeBranch(message: FlowMessage, { split, outer }: Branch): Outcome {
    const known = this.#bySplit.get(split);
    if (known === COMPLETED) return STOP;
    const group = known ?? this.#open(message, split.count);
    group.result.add(message);
    if (group.result.count >= group.enough) {
      this.#bySplit.set(split, COMPLETED);
      message.branch = outer;
      return this.#complete(group, message);
    }
    if (!known) this.#awaitRest(group, split, outer);
    return STOP;
  }

  #awaitRest(group: Group, split: Split, outer: Branch | undefined): void {
    const { first, rest, result } = group;
    const { flow } = first;
    this.#bySplit.set(split, group);
    if (this.#options.timeout === 0) {
      flow.onEnd(() => {
        if (this.#bySplit.get(split) === COMPLETED) return;
        const text = `An aggregate got ${result.count} of ${group.enough} messages and no more can come; give it a timeout to go on with those`;
        first.host.log.error(text, first.logFields);
        flow.fail(new Fault(text), true);
      });
      return;
    }
    group.release = flow.hold();
    group.cancelTimer = setTimeLimit(first, this.#options.timeout, () => {
      this.#bySplit.set(split, COMPLETED);
      const message = Object.assign(first.clone(), { branch: outer, hasCalled: first.hasCalled });
      void flow.run(message, () => andThen(this.#complete(group, message), (goesOn) => goesOn && rest(message)));
    });
  }

  /** Their clients get 202 at once, as upstream, so the result starts a flow of its own. */
  #takeLoose(message: FlowMessage): Outcome {
    const { timeout } = this.#options;
    const group = this.#loose ?? this.#open(message, Number.POSITIVE_INFINITY);
    if (timeout === 0 && group.enough === Number.POSITIVE_INFINITY) {
      throw new Fault('An aggregate with "correlateOn" needs a timeout or a message count to complete');
    }
    group.result.add(message);
    if (!this.#loose && timeout > 0) group.cancelTimer = startTimer(timeout, () => void this.flush());
    this.#loose = group;
    if (group.result.count >= group.enough) void this.flush();
    return STOP;
  }

  #open(first: FlowMessage, most: number): Group {
    const enough = Math.min(most, this.#options.enough(first));
    return {
      first,
      rest: restAfter(first),
      result: new AggregateResult(this.#options),
      enough,
      cancelTimer: undefined,
      release: undefined,
    };
  }

  #complete(group: Group, message: FlowMessage): Outcome {
    group.cancelTimer?.();
    group.release?.();
    if (message !== group.first) message.takeOver(group.first);
    group.result.putInto(message);
    return this.#options.onComplete(message);
  }
}

/** As upstream it is only a test: the value that it selects does not matter. */
function correlates(expression: Expression, message: FlowMessage): boolean {
  const value = expression.value(message);
  const selectsNothing = value === undefined || (Array.isArray(value) && value.length === 0);
  if (selectsNothing) throw new Fault(`The correlateOn expression ${expression.source} selects nothing`);
  return value !== false;
}
