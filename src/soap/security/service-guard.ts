import type { Position } from '../../diagnostics/problems.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Scope } from '../../engine/scope.ts';
import type { SoapCaller } from '../caller.ts';
import type { AttachedPolicy } from '../policy/attached.ts';
import type { Contract, ContractSource } from '../wsdl/contract.ts';
import { operationsNamedBy } from '../wsdl/operations.ts';
import type { Conversation, Protection } from './conversation.ts';
import { admitRequest, compileProtection, securityRefusal } from './guard.ts';
import { rolesIn } from './policy.ts';
import { protectMessage } from './protect.ts';

export interface Attachment extends AttachedPolicy {
  readonly type: 'in' | 'out' | undefined;
  readonly operationName: string | undefined;
  readonly at: Position;
}

type Directions = Record<'in' | 'out', Protection | undefined>;

/** Verifies a request, has its responses protected, and says who sent it. Throws a Refusal. */
export type Guard = (message: FlowMessage, caller: SoapCaller | undefined, wsdl: ContractSource) => Promise<string>;

/** `roles`: those of the proxy's `allowRoles`. */
export function compileGuard(attachments: readonly Attachment[], roles: string | undefined, scope: Scope): Guard {
  const byOperation = compileOperations(attachments, scope);
  const directionsOf = (name: string | undefined): Directions => byOperation.get(name) ?? byOperation.get(undefined)!;
  const policies = [...byOperation.values()].flatMap((directions) => directions.in?.policy ?? []);
  if (roles) for (const { roles: lists } of policies.filter(({ username }) => username)) lists.push(rolesIn(roles));
  if (roles && !policies.some(({ username }) => username) && policies.length > 0)
    scope.error('conflict', '"allowRoles" needs a policy with a UsernameToken', undefined, attachments[0]!.at);
  const guarded = [...byOperation.keys()].filter((name) => name !== undefined);

  return async (message, caller, wsdl) => {
    const contract = guarded.length > 0 ? await contractWith(guarded, wsdl, message) : undefined;
    const namedBefore = contract ? operationsNamedBy(contract, message) : [];
    const directions = directionsOf(namedBefore[0]?.name);
    const conversation: Conversation = { isInitiator: false, signatures: [] };
    if (directions.in) await admitRequest(message, directions.in, conversation);
    // The back end may go by any of them, so none may borrow a laxer operation's policy.
    const named = contract ? [...namedBefore, ...operationsNamedBy(contract, message)] : [];
    const isAlike = (other: Directions): boolean => other.in === directions.in && other.out === directions.out;
    if (!named.every(({ name }) => isAlike(directionsOf(name))))
      throw securityRefusal('the action, the URL and the Body name operations with different policies');
    const { out } = directions;
    if (out && caller) caller.protect = (response) => protectMessage(response, out, conversation);
    else if (out && out.policy.binding !== 'transport') throw securityRefusal('the request is not SOAP');
    return conversation.user ?? conversation.signer?.fingerprint256 ?? '';
  };
}

/** A WSDL that was read after the deployment has not been checked, and a misspelt name would guard nothing. */
async function contractWith(names: readonly string[], wsdl: ContractSource, message: FlowMessage): Promise<Contract> {
  await wsdl.load(message);
  const { contract } = wsdl;
  if (!contract) throw securityRefusal('policies are attached to operations, and the WSDL is not available');
  const unknown = names.find((name) => contract.operations.every((operation) => operation.name !== name));
  if (unknown) throw securityRefusal(`a policy is attached to "${unknown}", and the WSDL has no such operation`);
  return contract;
}

/** By the name of each operation that has policies of its own; under undefined, for all others. */
function compileOperations(attachments: readonly Attachment[], scope: Scope): Map<string | undefined, Directions> {
  const compiled = new Map<string, Protection | undefined>();
  function protectionFor(operation: string | undefined, direction: 'in' | 'out'): Protection | undefined {
    const applying = attachments.filter(
      ({ type = direction, operationName = operation }) => type === direction && operationName === operation,
    );
    if (applying.length === 0 || applying.some(({ waivesSecurity }) => waivesSecurity)) return undefined;
    const key = applying.map((each) => attachments.indexOf(each)).join();
    const assertions = applying.flatMap(({ security }) => security);
    if (!compiled.has(key)) compiled.set(key, compileProtection(assertions, false, scope, applying.at(-1)!.at));
    return compiled.get(key);
  }
  const names = new Set([undefined, ...attachments.map(({ operationName }) => operationName)]);
  return new Map([...names].map((name) => [name, { in: protectionFor(name, 'in'), out: protectionFor(name, 'out') }]));
}
