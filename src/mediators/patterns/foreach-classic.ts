import { errorText } from '../../diagnostics/error-text.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { CONTINUE, type Step } from '../../engine/step.ts';
import type { Expression } from '../../expression/expression.ts';
import { JsonEval } from '../../expression/json-eval.ts';
import { removeAt, setAt } from '../../json/path/edit.ts';
import type { JsonPath } from '../../json/path/json-path.ts';
import { cloneJson, type JsonValue } from '../../json/value.ts';
import type { Payload } from '../../message/payload.ts';
import { giveWay } from './branches.ts';
import { itemPayloads, jsonItems, jsonPayload, withValueAt, xmlItems } from './items.ts';

interface ClassicOptions {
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
  keep(index: number): void;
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
        rounds.keep(index);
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
  const results = new Map<number, JsonValue>();
  return {
    count: items.length,
    payloadAt: (index) => jsonPayload(items[index]!),
    keep: (index) => void results.set(index, message.json?.value ?? null),
    result() {
      const kept = [...results.values()];
      if (expression.property) return jsonPayload(kept);
      return jsonPayload(path.isDefinite ? withValueAt(root, path, kept) : withItems(root, path, results));
    },
  };
}

/** For a path that names the items themselves: each is replaced by its result, or removed when it has none. */
function withItems(root: JsonValue, path: JsonPath, results: ReadonlyMap<number, JsonValue>): JsonValue {
  const copy = cloneJson(root);
  const locations = path.locate(copy) ?? [];
  for (const [index, location] of locations.entries()) if (results.has(index)) setAt(location, results.get(index)!);
  removeAt(locations.filter((_, index) => !results.has(index)));
  return copy;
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
