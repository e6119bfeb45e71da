import { errorText } from '../../diagnostics/error-text.ts';
import type { Position } from '../../diagnostics/problems.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Scope } from '../../engine/scope.ts';
import { ErrorCode, Fault } from '../../message/fault.ts';
import { readSoapFault } from '../../message/soap-fault.ts';
import { valueText } from '../../message/values.ts';
import type { XmlElement } from '../../xml/tree.ts';
import { hasEnvelope, Refusal } from '../envelopes.ts';
import { Unenforceable } from '../policy/assertions.ts';
import type { Conversation, Protection } from './conversation.ts';
import { loadKeys, passwordOf, sha1 } from './keys.ts';
import { WSSE } from './names.ts';
import { protectsMessages, readSecurityPolicy, type SecurityPolicy } from './policy.ts';
import { type Credentials, protectMessage } from './protect.ts';
import { isSame } from './signature.ts';
import { checkUser } from './tokens.ts';
import { securityHeadersOf, verifyMessage } from './verify.ts';

const KNOWN_OPTIONS = /^(user|userCertAlias|encryptionUser|timestamp(TTL|MaxSkew|PrecisionInMilliseconds))$/;

/** Undefined, and reported, when the policy cannot be enforced or its keys cannot be read. */
export function compileProtection(
  assertions: readonly XmlElement[],
  isInitiator: boolean,
  scope: Scope,
  at: Position,
): Protection | undefined {
  try {
    const policy = readSecurityPolicy(assertions);
    warnOfGaps(policy, (text, hint) => scope.warn('no-effect', text, hint, at));
    if (!protectsMessages(policy) && !policy.endorser)
      return { policy, keys: { own: undefined, trusted: [], peer: undefined } };
    const needsOwn =
      policy.binding === 'asymmetric' || (isInitiator ? policy.endorser !== undefined : policy.binding === 'symmetric');
    const keys = loadKeys(policy, scope.settings, needsOwn);
    if (isInitiator && !keys.peer && (policy.encryptsBody || policy.binding === 'symmetric'))
      return scope.error(
        'missing',
        'the policy does not say whom to encrypt for',
        "Name the certificate's alias in RampartConfig's <encryptionUser>.",
        at,
      );
    return { policy, keys };
  } catch (error) {
    if (!(error instanceof Unenforceable)) return scope.unresolved(errorText(error), undefined, at);
    return scope.error(
      'unsupported',
      `the policy cannot be enforced: ${error.message}`,
      'docs/ws-security.md lists what can.',
      at,
    );
  }
}

/** What a policy seems to promise, and does not. */
function warnOfGaps(policy: SecurityPolicy, warn: (text: string, hint: string) => void): void {
  for (const name of policy.options.keys()) {
    if (name === 'passwordCallbackClass')
      warn(
        "the policy's passwordCallbackClass is not run",
        'Passwords come from [[soap.users]] and [[soap.credentials]].',
      );
    else if (!KNOWN_OPTIONS.test(name)) warn(`the policy's ${name} has no effect`, 'Remove it.');
  }
  // Rampart's usual policy for a UsernameToken over plain HTTP. The token is checked all the same.
  if (policy.username?.isSigned && !policy.binding)
    warn(
      'the policy has no binding, so nothing signs its UsernameToken',
      'Add a binding, or use <sp:SupportingTokens>.',
    );
  if (!protectsMessages(policy)) return;
  if (
    policy.stores.some((properties) => ![...properties.keys()].some((name) => /^((key|trust)store\.)?file$/.test(name)))
  )
    warn("the policy's crypto names no Merlin store", '[keystore.primary] and [truststore] are used in its place.');
  if (!policy.signsBody)
    warn("the policy's signature does not protect the Body", 'Add <sp:SignedParts><sp:Body/></sp:SignedParts>.');
}

/** Every failure looks alike to the caller. */
export function securityRefusal(cause: string): Refusal {
  const code = { prefix: 'wsse', localName: 'InvalidSecurity', namespace: WSSE };
  return new Refusal('The security of the message could not be verified', code, `WS-Security: ${cause}`);
}

/** Throws a Refusal. */
export async function admitRequest(
  message: FlowMessage,
  protection: Protection,
  conversation: Conversation,
): Promise<void> {
  const { policy } = protection;
  try {
    if (policy.needsHttps && message.properties.get('TRANSPORT_IN_NAME') !== 'https')
      throw new Error('the policy asks for HTTPS');
    if (policy.needsClientCertificate && !message.axis2.has('ssl.client.auth.cert.X509'))
      throw new Error('the policy asks for a client certificate');
    if (message.isRest) admitPlainRequest(message, policy, conversation);
    else await verifyMessage(message, protection, conversation);
    if (conversation.user) message.axis2.set('username', conversation.user);
  } catch (error) {
    throw securityRefusal(errorText(error));
  }
}

/** As in Micro Integrator, HTTP Basic stands in for the UsernameToken of a caller that does not speak SOAP. */
function admitPlainRequest(message: FlowMessage, policy: SecurityPolicy, conversation: Conversation): void {
  const { username } = policy;
  if (policy.binding !== 'transport' || policy.endorser || !username || username.needsNonce)
    throw new Error('the request is not SOAP');
  const encoded = /^Basic +(\S+)$/i.exec(message.headers.get('Authorization') ?? '')?.[1];
  const [, name, password] = /^([^:]*):(.*)$/s.exec(Buffer.from(encoded ?? '', 'base64').toString()) ?? [];
  if (name === undefined) throw new Error('the request has neither a Security header nor Basic credentials');
  checkUser(name, (secret) => isSame(sha1(secret), sha1(password!)), policy, message);
  message.headers.delete('Authorization');
  conversation.user = name;
}

export function protectRequest(
  message: FlowMessage,
  address: string,
  protection: Protection,
  conversation: Conversation,
): void {
  const { policy } = protection;
  if (policy.needsHttps && !/^https:/i.test(address))
    throw new Fault("The endpoint's policy asks for HTTPS, and its address is not https:");
  protectMessage(message, protection, conversation, policy.username && credentialsFor(message, policy));
}

function credentialsFor(message: FlowMessage, { options }: SecurityPolicy): Credentials {
  const given = (key: string): string | undefined => {
    const value = message.otherScope('axis2-client').get(key);
    return value === undefined ? undefined : valueText(value);
  };
  const name = given('username') ?? options.get('user');
  const password = given('password') ?? passwordOf(message.flow.runtime.settings, name);
  if (name && password !== undefined) return { name, password };
  throw new Fault("The UsernameToken needs the policy's <user> and its password in [[soap.credentials]]");
}

export async function admitReply(
  reply: FlowMessage,
  protection: Protection,
  conversation: Conversation,
): Promise<void> {
  if (reply.payload.isEmpty) return;
  const fault = hasEnvelope(reply) && securityHeadersOf(reply.envelope).length === 0 ? reply.soapFault : undefined;
  if (!protectsMessages(protection.policy) && (fault || !hasEnvelope(reply))) return;
  try {
    if (fault)
      throw new Error(`it is an unprotected fault: ${JSON.stringify(readSoapFault(fault).reason.slice(0, 200))}`);
    await verifyMessage(reply, protection, conversation);
  } catch (error) {
    throw new Fault('The security of the reply could not be verified', {
      code: ErrorCode.authenticationFailed,
      status: 502,
      detail: errorText(error),
    });
  }
}
