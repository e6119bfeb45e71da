import { setImmediate as nextTurn } from 'node:timers/promises';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Step } from '../../engine/step.ts';
import { Payload } from '../../message/payload.ts';

const BRANCHES_PER_TURN = 128;

/** Now and then a pause, since branches that never wait would otherwise keep every other message waiting. */
export function giveWay(index: number): Promise<void> | undefined {
  return index % BRANCHES_PER_TURN === BRANCHES_PER_TURN - 1 ? nextTurn() : undefined;
}

interface SplitPlan {
  readonly id: string | undefined;
  readonly count: number;
  /**
   * `started`: a branch starts when the one before it has ended or handed a request to a back end, as upstream's
   * `sequential` does. `ended`: only when the one before it has ended.
   */
  readonly order: 'none' | 'started' | 'ended';
  /** Called when the branch is about to start, so that only those in flight take memory. */
  branch(index: number): { message: FlowMessage; step: Step };
}

interface SplitRun {
  /** Every branch has had its turn. */
  readonly started: Promise<void>;
  /** Every branch has ended. True when any faulted; its handlers have then run. */
  readonly ended: Promise<boolean>;
}

/** Runs the branches of a split, at most `limits.branches` at a time. */
export function runSplit(parent: FlowMessage, plan: SplitPlan): SplitRun {
  const { flow, branch: outer } = parent;
  const split = { id: plan.id, count: plan.count };
  const most = plan.order === 'ended' ? 1 : flow.runtime.limits.branches;
  const release = flow.hold();
  let running = 0;
  let hasFault = false;
  let onEnd: (() => void) | undefined;
  const nextEnd = (): Promise<void> =>
    new Promise((resolve) => {
      onEnd = resolve;
    });
  const noteFault = (error: unknown): never => {
    hasFault = true;
    throw error;
  };

  const startOne = (index: number): Promise<void> | undefined => {
    const { message, step } = plan.branch(index);
    let yieldTurn: (() => void) | undefined;
    const turn =
      plan.order === 'started'
        ? new Promise<void>((resolve) => {
            yieldTurn = resolve;
          })
        : undefined;
    message.branch = { split, index, outer, yieldTurn };
    const waiting = flow.run(message, () => {
      try {
        const outcome = step(message);
        return typeof outcome === 'boolean' ? outcome : outcome.catch(noteFault);
      } catch (error) {
        return noteFault(error);
      }
    });
    if (!waiting) return undefined;
    running++;
    void waiting.then(() => {
      running--;
      yieldTurn?.();
      onEnd?.();
    });
    return turn;
  };

  const startAll = async (): Promise<void> => {
    for (let index = 0; index < plan.count; index++) {
      const pause = giveWay(index);
      if (pause) await pause;
      while (running >= most) await nextEnd();
      const turn = startOne(index);
      if (turn) await turn;
    }
  };

  const started = startAll().catch((error: unknown) => {
    hasFault = true;
    return flow.run(parent.clone(new Payload()), () => Promise.reject(error));
  });
  const ended = started.then(async () => {
    while (running > 0) await nextEnd();
    release();
    return hasFault;
  });
  return { started, ended };
}
