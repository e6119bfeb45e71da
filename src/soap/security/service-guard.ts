import type { Position } from '../../diagnostics/problems.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Scope } from '../../engine/scope.ts';
import type { SoapCaller } from '../caller.ts';
import type { AttachedPolicy } from '../policy/attached.ts';
import type { Contract } from '../wsdl/contract.ts';
import { operationByContent, operationByLabel } from '../wsdl/operations.ts';
import type { Conversation, Protection } from './conversation.ts';
import { admitRequest, compileProtection, protectMessage, securityRefusal } from './guard.ts';

export interface Attachment extends AttachedPolicy {
  readonly type: 'in' | 'out' | undefined;
  readonly operationName: string | undefined;
  readonly at: Position;
}

type Directions = Record<'in' | 'out', Protection | undefined>;

/** Verifies a request, has its responses protected, and says who sent it. Throws a Refusal. */
export type Guard = (
  message: FlowMessage,
  caller: SoapCaller | undefined,
  contract: Contract | undefined,
) => Promise<string>;

export function compileGuard(attachments: readonly Attachment[], scope: Scope): Guard {
  const compiled = new Map<string, Protection | undefined>();
  const protectionFor = (operation: string | undefined, direction: 'in' | 'out'): Protection | undefined => {
    const applying = attachments.filter(
      ({ type = direction, operationName = operation, security }) =>
        type === direction && operationName === operation && security.length,
    );
    const key = applying.map((each) => attachments.indexOf(each)).join();
    if (applying[0] && !compiled.has(key))
      compiled.set(
        key,
        compileProtection(
          applying.flatMap(({ security }) => security),
          false,
          scope,
          applying.at(-1)!.at,
        ),
      );
    return compiled.get(key);
  };
  const names = new Set([undefined, ...attachments.map(({ operationName }) => operationName)]);
  const byOperation = new Map(
    [...names].map((name): [string | undefined, Directions] => [
      name,
      { in: protectionFor(name, 'in'), out: protectionFor(name, 'out') },
    ]),
  );
  const directionsOf = (name: string | undefined): Directions => byOperation.get(name) ?? byOperation.get(undefined)!;

  return async (message, caller, known) => {
    const contract = names.size > 1 ? known : undefined;
    if (names.size > 1 && !contract)
      throw securityRefusal('policies are attached to operations, and the WSDL is not available');
    const operation = contract && (operationByLabel(contract, message) ?? operationByContent(contract, message));
    const directions = directionsOf(operation?.name);
    const conversation: Conversation = { isInitiator: false, signatures: [] };
    if (directions.in) await admitRequest(message, directions.in, conversation);
    // The back end may go by the Body, so an action must not borrow a laxer operation's policy for it.
    const actual = contract && (operationByContent(contract, message) ?? operation);
    if (directionsOf(actual?.name) !== directions)
      throw securityRefusal('the action and the Body name operations with different policies');
    const { out } = directions;
    if (out && caller) caller.protect = (response) => protectMessage(response, out, conversation);
    else if (out && out.policy.binding !== 'transport') throw securityRefusal('the request is not SOAP');
    return conversation.user ?? conversation.signer?.fingerprint256 ?? '';
  };
}
