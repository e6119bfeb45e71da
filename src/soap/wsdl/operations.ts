import type { FlowMessage } from '../../engine/flow-message.ts';
import { isXmlKind } from '../../message/content-type.ts';
import type { Contract, Operation } from './contract.ts';

/** The operation that the action or the URL names. An action that several share names none. */
export function operationByLabel({ operations }: Contract, message: FlowMessage): Operation | undefined {
  const { action } = message;
  const byAction = action ? operations.filter((operation) => actionsOf(operation).includes(action)) : [];
  if (byAction.length === 1) return byAction[0];
  const segment = /^\/([^/?]+)/.exec(String(message.axis2.get('REST_URL_POSTFIX') ?? ''))?.[1];
  return operations.find(({ name }) => name === segment);
}

function actionsOf({ name, soapAction, input }: Operation): (string | undefined)[] {
  return [soapAction, input.action, name, `urn:${name}`];
}

/** The operation of the Body's first element. The payload must have been collected. */
export function operationByContent({ operations }: Contract, message: FlowMessage): Operation | undefined {
  const content = isXmlKind(message.payload.kind) ? message.content : undefined;
  if (!content) return undefined;
  return (
    operations.find(({ input: { element } }) => element && content.is(element.namespace, element.localName)) ??
    operations.find(({ name, input }) => content.localName === name || content.localName === input.element?.localName)
  );
}
