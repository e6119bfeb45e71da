import type { FlowMessage } from '../../engine/flow-message.ts';
import { CONTINUE, STOP, type Step, thenRun } from '../../engine/step.ts';
import type { Expression } from '../../expression/expression.ts';
import { JsonDocument } from '../../json/document.ts';
import { compileJsonPath } from '../../json/path/json-path.ts';
import type { JsonValue } from '../../json/value.ts';
import { MediaType } from '../../message/content-type.ts';
import { jsonOfProperty } from '../../message/conversion/property-json.ts';
import { Payload } from '../../message/payload.ts';
import { type XmlChild, XmlElement } from '../../xml/tree.ts';
import { runSplit } from './branches.ts';
import { isJsonExpression, itemPayloads, jsonItems, jsonPayload, withValueAt, xmlItems } from './items.ts';

interface CollectionOptions {
  readonly collection: Expression;
  readonly isParallel: boolean;
  readonly counterVariable: string | undefined;
  /** What is done with the rounds' results; nothing, and they are not waited for, when undefined. */
  readonly gather: Gather | undefined;
  readonly body: Step;
}

/** The result of each round, by index. A round that stopped early has its item as it was. */
interface Results {
  readonly json: JsonValue[];
  readonly xml: (XmlChild | undefined)[];
}

export interface Gather {
  readonly isJson: boolean;
  finish(message: FlowMessage, results: Results): void;
}

/** Runs each round on a copy, so that what it sets is lost afterwards. */
export function collectionForeach({ collection, isParallel, counterVariable, gather, body }: CollectionOptions): Step {
  const isJson = isJsonExpression(collection);
  return (message) => {
    const original = message.clone();
    const [values, nodes] = isJson ? [jsonItems(collection, original), []] : [[], xmlItems(collection, original)];
    const count = isJson ? values.length : nodes.length;
    const payloadOf = isJson ? undefined : itemPayloads(original);
    const results: Results = { json: [...values], xml: nodes.map((node) => node.clone()) };
    const keep = (index: number, round: FlowMessage): boolean => {
      if (gather?.isJson) results.json[index] = round.json?.value ?? null;
      else if (gather) results.xml[index] = round.content?.clone();
      return STOP;
    };
    const branch = (index: number): { message: FlowMessage; step: Step } => {
      const round = original.clone(new Payload());
      round.setPayload(payloadOf ? payloadOf(nodes[index]!) : jsonPayload(values[index]!));
      if (isJson && round.outputKind !== 'json') round.setMessageType(MediaType.json);
      if (counterVariable !== undefined) round.variables.set(counterVariable, index);
      return { message: round, step: thenRun(body, (last) => keep(index, last), true) };
    };
    const { ended } = runSplit(message, { id: '#foreach', count, order: isParallel ? 'none' : 'ended', branch });
    if (!gather) return CONTINUE;
    return ended.then((hasFault) => {
      // A round's fault has been handled, or has failed the flow; a result with a gap must not pass for whole.
      if (!hasFault) gather.finish(message, results);
      return !hasFault;
    });
  };
}

export function intoVariable(name: string, enclosingElement: string | undefined): Gather {
  return {
    isJson: enclosingElement === undefined,
    finish(message, { json, xml }) {
      if (enclosingElement === undefined) {
        message.variables.set(name, JsonDocument.fromValue(Array.from(json, (value) => value ?? null)));
        return;
      }
      const element = new XmlElement(enclosingElement);
      for (const node of xml) if (node) element.append(node);
      message.variables.set(name, element);
    },
  };
}

const WRITABLE = /^\$\{\s*(?:payload|\$|vars(?:\.([\w-]+)|\[["']([^"']+)["']\]))((?:[.[].*?)?)\s*\}$/s;

/** Puts the results where the items were. Undefined for a collection that is computed rather than selected. */
export function intoOriginal(collection: Expression): Gather | undefined {
  if (!isJsonExpression(collection)) {
    return {
      isJson: false,
      finish(message, { xml }) {
        const matches = xmlItems(collection, message);
        const parents = matches.map(({ parent }) => parent);
        for (const match of matches) match.remove();
        for (const [index, node] of xml.entries())
          if (node && parents[index]?.kind === 'element') parents[index].append(node);
      },
    };
  }
  const [whole, dotted, quoted, steps] = WRITABLE.exec(collection.source) ?? [];
  if (whole === undefined) return undefined;
  const path = compileJsonPath(`$${steps}`);
  const variable = dotted ?? quoted;
  return {
    isJson: true,
    finish(message, { json }) {
      if (json.length === 0) return;
      const source =
        variable === undefined
          ? message.json
          : jsonOfProperty(message.variables.get(variable)!, message.readOptions.jsonXml);
      const updated = JsonDocument.fromValue(withValueAt(source?.value ?? null, path, json));
      if (variable === undefined) message.setJson(updated);
      else message.variables.set(variable, updated);
    },
  };
}
