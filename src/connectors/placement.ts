import type { FlowMessage } from '../engine/flow-message.ts';
import { JsonDocument } from '../json/document.ts';
import { fromPlain } from '../json/value.ts';
import { isXmlKind, MediaType } from '../message/content-type.ts';
import { bodyOf } from '../message/envelope.ts';
import type { Observable } from '../message/host.ts';
import type { Payload } from '../message/payload.ts';
import type { PropertyValue } from '../message/values.ts';
import type { Arguments } from './arguments.ts';

export type Result = { readonly [name: string]: Observable };

/** Where a result goes. Upstream's older connectors give XML; later ones give JSON, and are known by their arguments. */
export interface Placement {
  readonly isJson: boolean;
  readonly inBody: boolean;
  readonly variable: string | undefined;
  readonly property: string | undefined;
}

export function readPlacement(args: Arguments): Placement {
  const variable = args.text('responseVariable');
  if (variable !== undefined || args.text('overwriteBody') !== undefined) {
    return { isJson: true, inBody: args.flag('overwriteBody'), variable, property: undefined };
  }
  const inBody = args.choice('includeResultTo', ['Message Body', 'Message Property']) !== 'Message Property';
  return { isJson: false, inBody, variable, property: inBody ? undefined : args.required('resultPropertyName') };
}

export function placeJson(message: FlowMessage, placement: Placement, result: Result, attributes: Result = {}): void {
  const json = JsonDocument.fromValue(fromPlain(result));
  setVariable(message, placement, json, attributes);
  if (!placement.inBody) return;
  message.setJson(json);
  message.setMessageType(MediaType.json);
}

/** Puts the content of a file or an attachment where the arguments ask. */
export function placeContent(message: FlowMessage, placement: Placement, payload: Payload, metadata: Result): void {
  if (placement.variable)
    setVariable(message, placement, placement.inBody ? undefined : contentValue(payload, message), metadata);
  if (placement.property) message.properties.set(placement.property, contentValue(payload, message) ?? '');
  if (!placement.inBody) return;
  message.setPayload(payload);
  message.headers.delete('Content-Encoding');
  message.setMessageType(payload.contentType!);
}

function setVariable(
  { variables }: FlowMessage,
  { variable }: Placement,
  payload: PropertyValue | undefined,
  attributes: Result,
): void {
  if (!variable) return;
  const parts: [string, PropertyValue][] = [
    ['headers', new Map()],
    ['attributes', new Map(Object.entries(attributes))],
  ];
  variables.set(variable, new Map(payload === undefined ? parts : [['payload', payload], ...parts]));
}

function contentValue(payload: Payload, { readOptions }: FlowMessage): PropertyValue | undefined {
  if (payload.isJson) return payload.json(readOptions);
  const content = bodyOf(payload.document(readOptions).root).firstElement();
  return isXmlKind(payload.kind) ? content?.clone() : content?.text;
}
