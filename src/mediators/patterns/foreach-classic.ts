import { errorText } from '../../diagnostics/error-text.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { CONTINUE, type Step } from '../../engine/step.ts';
import type { Expression } from '../../expression/expression.ts';
import { JsonEval } from '../../expression/json-eval.ts';
import type { JsonValue } from '../../json/value.ts';
import type { Payload } from '../../message/payload.ts';
import { giveWay } from './branches.ts';
import { itemPayloads, jsonItems, jsonPayload, withValueAt, xmlItems } from './items.ts';

export interface ClassicOptions {
  readonly expression: Expression;
  readonly id: string | undefined;
  readonly survivesFaults: boolean;
  readonly body: Step;
}

/** How one kind of payload is taken apart and put together again. */
interface Rounds {
  readonly count: number;
  payloadAt(index: number): Payload;
  /** Keeps the message's payload as the result of a round. */
  keep(): void;
  result(): Payload;
}

/** Runs the rounds in order on the message itself, so that properties carry over. */
export function classicForeach({ expression, id, survivesFaults, body }: ClassicOptions): Step {
  const prefix = id === undefined ? 'FOREACH' : `${id}_FOREACH`;
  return async (message) => {
    const { properties, frame, handlers, templateArguments, depth } = message;
    properties.set(`${prefix}_ORIGINAL_MESSAGE`, message.envelope.clone());
    properties.set(`${prefix}_COUNTER`, 0);
    const rounds = expression instanceof JsonEval ? jsonRounds(expression, message) : xmlRounds(expression, message);
    if (rounds.count === 0) return CONTINUE;
    for (let index = 0, goesOn = true; index < rounds.count && (goesOn || survivesFaults); index++) {
      await giveWay(index);
      message.setPayload(rounds.payloadAt(index));
      message.frame = undefined;
      try {
        goesOn = await body(message);
        if (message.payload.isPending) await message.collect();
        rounds.keep();
      } catch (error) {
        if (!survivesFaults) throw error;
        message.host.log.warn(`<foreach> leaves out item ${index}: ${errorText(error)}`, message.logFields);
      }
      Object.assign(message, { frame, handlers, templateArguments, depth });
      message.properties.set(`${prefix}_COUNTER`, index + 1);
    }
    message.setPayload(rounds.result());
    return CONTINUE;
  };
}

function jsonRounds(expression: JsonEval, message: FlowMessage): Rounds {
  const items = jsonItems(expression, message);
  const root = message.json?.value ?? null;
  const path = expression.path(message);
  const results: JsonValue[] = [];
  return {
    count: items.length,
    payloadAt: (index) => jsonPayload(items[index]!),
    keep: () => void results.push(message.json?.value ?? null),
    result: () => jsonPayload(expression.property ? results : withValueAt(root, path, results)),
  };
}

function xmlRounds(expression: Expression, message: FlowMessage): Rounds {
  const { payload } = message;
  const matches = xmlItems(expression, message);
  const items = matches.map((match) => match.clone());
  const parent = matches[0]?.parent;
  for (const match of matches) match.remove();
  const payloadOf = itemPayloads(message);
  return {
    count: items.length,
    payloadAt: (index) => payloadOf(items[index]!),
    keep() {
      const { content } = message;
      if (content && parent?.kind === 'element') parent.append(content.clone());
    },
    result: () => payload,
  };
}
