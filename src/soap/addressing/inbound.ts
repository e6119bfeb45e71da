import type { FlowMessage } from '../../engine/flow-message.ts';
import { ADDRESSING_NAMESPACE, isAnonymous, NO_ADDRESS } from '../../message/addressing.ts';
import { hostPattern } from '../../platform/wildcard.ts';
import { soapSection } from '../../settings/sections/soap.ts';
import type { Settings } from '../../settings/settings.ts';
import type { SoapCaller } from '../caller.ts';
import { Refusal } from '../envelopes.ts';

const SINGLE_HEADERS = ['To', 'From', 'ReplyTo', 'FaultTo', 'Action', 'MessageID'];

/** The two versions' names for a fault. */
const FAULTS = {
  invalid: ['InvalidAddressingHeader', 'InvalidMessageInformationHeader'],
  missing: ['MessageAddressingHeaderRequired', 'MessageInformationHeaderRequired'],
} as const;

function refusal(kind: keyof typeof FAULTS, namespace: string, reason: string, logged?: string): Refusal {
  const localName = FAULTS[kind][namespace === ADDRESSING_NAMESPACE.final ? 0 : 1];
  return new Refusal(reason, { prefix: 'wsa', localName, namespace }, logged);
}

/** Says why nothing may be sent to an address that a caller names; undefined when it may. */
export function compileReplyHosts(settings: Settings): (address: string) => string | undefined {
  const allowed = settings.section(soapSection).replyHosts?.map(hostPattern) ?? [];
  return (address) => {
    const host = hostOf(address);
    if (host && allowed.some((pattern) => pattern.test(host))) return undefined;
    return `${host ?? 'its address'} is not among the HTTP hosts of [soap] reply_hosts`;
  };
}

/** Checks a request's headers, and has its responses follow them. Throws a Refusal. */
export function compileAddressing(
  settings: Settings,
  isRequired: boolean,
): (message: FlowMessage, caller: SoapCaller) => void {
  const whyBarred = compileReplyHosts(settings);
  return (message, caller) => {
    const { addressing } = message.flow;
    if (!addressing) {
      if (isRequired) throw refusal('missing', ADDRESSING_NAMESPACE.final, 'The request has no WS-Addressing headers');
      return;
    }
    const { namespace, action, messageId, replyTo, faultTo } = addressing;
    const names = message.receivedAddressing ?? [];
    const repeated = SINGLE_HEADERS.find((name) => names.indexOf(name) !== names.lastIndexOf(name));
    if (repeated) throw refusal('invalid', namespace, `The request has more than one ${repeated} header`);
    if (!action) throw refusal('missing', namespace, 'The request has no Action header');
    if (message.action && message.action !== action)
      throw refusal('invalid', namespace, 'The Action header differs from the SOAP action');
    for (const reference of [replyTo, faultTo]) {
      if (!reference || isAnonymous(reference.address) || reference.address === NO_ADDRESS) continue;
      const logged = whyBarred(reference.address);
      if (logged) throw refusal('invalid', namespace, 'This service does not reply to that address', logged);
      if (!messageId) throw refusal('missing', namespace, 'The request has a reply address and no MessageID header');
    }
    caller.followsReferences = true;
  };
}

/** Nothing will go back on the request's own connection. */
export function isAnsweredElsewhere({ flow }: FlowMessage): boolean {
  const { replyTo, faultTo = replyTo } = flow.addressing ?? {};
  return [replyTo, faultTo].every((reference) => reference && !isAnonymous(reference.address));
}

/** Only the plainest form, so that no two parsers can read different hosts from it. */
function hostOf(address: string): string | undefined {
  const [, scheme, host, port] = /^(https?):\/\/([\w.-]+|\[[\da-f:.]+\])(?::(\d+))?(?:[/?]|$)/i.exec(address) ?? [];
  return scheme && `${host}:${port ?? (scheme.toLowerCase() === 'https' ? 443 : 80)}`;
}
