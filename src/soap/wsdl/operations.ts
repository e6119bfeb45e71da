import type { FlowMessage } from '../../engine/flow-message.ts';
import { addressingBlocks } from '../../message/addressing.ts';
import { isXmlKind } from '../../message/content-type.ts';
import { percentDecode } from '../../platform/percent.ts';
import type { XmlElement } from '../../xml/tree.ts';
import { childrenOf } from '../elements.ts';
import type { Contract, Operation } from './contract.ts';

/** The operation that the action or the URL names. An action that several share names none. */
export function operationByLabel({ operations }: Contract, message: FlowMessage): Operation | undefined {
  const labelled = byAction(operations, message.action);
  const segment = labelled ? undefined : /^\/([^/?]+)/.exec(postfixOf(message))?.[1];
  return segment ? byName(operations, percentDecode(segment)) : labelled;
}

/** Every operation that some part of a request points at, for a back end may go by another part than we do. */
export function operationsNamedBy({ operations }: Contract, message: FlowMessage): Operation[] {
  const isXml = isXmlKind(message.payload.kind) && !message.payload.isEmpty;
  // Mediation may yet make any operation's element of other content.
  if (!isXml && !message.payload.isEmpty) return [...operations];
  const headers = isXml ? addressingBlocks(message).filter(({ localName }) => localName === 'Action') : [];
  const bodies = isXml ? childrenOf(message.envelope, 'Body') : [];
  const actions = [message.action, ...headers.map(({ text }) => text.trim())];
  const segments = percentDecode(postfixOf(message).split('?')[0]!).split(/[/;\\]/);
  const byActions = actions.flatMap((action) => byAction(operations, action) ?? []);
  const contents = bodies.flatMap((body) => body.elements());
  return [
    ...byActions,
    ...segments.flatMap((segment) => byName(operations, segment) ?? []),
    ...contents.flatMap((content) => {
      // Of the operations that share an element, only the action can choose one.
      const sharing = allByElement(operations, content);
      return sharing.find((operation) => byActions.includes(operation)) ?? sharing;
    }),
  ];
}

function postfixOf({ axis2 }: FlowMessage): string {
  return String(axis2.get('REST_URL_POSTFIX') ?? '');
}

function byName(operations: readonly Operation[], wanted: string | undefined): Operation | undefined {
  return operations.find(({ name }) => name === wanted);
}

function byAction(operations: readonly Operation[], action: string | undefined): Operation | undefined {
  const found = action ? operations.filter((operation) => actionsOf(operation).includes(action)) : [];
  return found.every(({ name }) => name === found[0]!.name) ? found[0] : undefined;
}

function actionsOf({ name, soapAction, input }: Operation): (string | undefined)[] {
  return [soapAction, input.action, name, `urn:${name}`];
}

/** The operation of the Body's first element. The payload must have been collected. */
export function operationByContent({ operations }: Contract, message: FlowMessage): Operation | undefined {
  const content = isXmlKind(message.payload.kind) ? message.content : undefined;
  return content && allByElement(operations, content)[0];
}

function allByElement(operations: readonly Operation[], content: XmlElement): Operation[] {
  const exact = operations.filter(
    ({ input: { element } }) => element && content.is(element.namespace, element.localName),
  );
  if (exact.length > 0) return exact;
  return operations.filter(
    ({ name, input }) => content.localName === name || content.localName === input.element?.localName,
  );
}
