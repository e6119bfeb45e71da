import { attr, child, type Fields } from '../engine/spec/index.ts';

/** The protocols that an endpoint adds to its requests. */
export const soapRequestShape = {
  enableAddressing: child.element(
    {
      version: attr.choice(['final', 'submission'], 'The WS-Addressing version.').default('final'),
      separateListener: attr.boolean('Takes the reply on a connection of its own.'),
    },
    'Adds WS-Addressing headers.',
  ),
  enableSec: child.element(
    {
      policy: attr.name('The key of the WS-SecurityPolicy.'),
      inboundPolicy: attr.name('The key of the policy for replies.'),
      outboundPolicy: attr.name('The key of the policy for requests.'),
    },
    'Applies WS-Security.',
  ),
  enableRM: child.element({ policy: attr.name('The key of the policy.') }, 'Sends with WS-ReliableMessaging.'),
};

export type SoapRequestFields = Partial<Fields<typeof soapRequestShape>>;
