import { Fault } from '../message/fault.ts';
import type { FlowMessage } from './flow-message.ts';
import { SEQUENCES } from './kinds.ts';
import { andThen, type Outcome, type Step } from './step.ts';

/** Runs the named or registry sequence `key`, and faults when there is none. */
export function runSequence(message: FlowMessage, key: string): Outcome {
  return andThen(message.configuration.resolve(SEQUENCES, key), (sequence) => {
    if (!sequence) throw new Fault(`Sequence named ${key} cannot be found`);
    return nested(message, key, sequence.run);
  });
}

/** How many names before the limit are remembered, to show the cycle. */
const TRAIL_LENGTH = 24;
const trails = new WeakMap<FlowMessage, string[]>();

/** Runs a step that could lead back to itself, within `limits.sequence_depth`. */
export function nested(message: FlowMessage, name: string, step: Step): Outcome {
  const { depth } = message;
  const limit = message.flow.runtime.limits.sequenceDepth;
  if (depth + TRAIL_LENGTH >= limit) checkDepth(message, name, limit);
  message.depth = depth + 1;
  return andThen(step(message), (goesOn) => {
    message.depth = depth;
    return goesOn;
  });
}

function checkDepth(message: FlowMessage, name: string, limit: number): void {
  const trail = (trails.get(message) ?? []).slice(0, message.depth - Math.max(limit - TRAIL_LENGTH, 0));
  trails.set(message, [...trail, name]);
  if (message.depth < limit) return;
  const cycle = [...trail.slice(Math.max(trail.lastIndexOf(name), 0)), name].join(' > ');
  throw new Fault(`Sequences are nested more than the ${limit} deep that limits.sequence_depth allows: ${cycle}`);
}
