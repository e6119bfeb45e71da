import type { TransportSpec } from '../../engine/transport.ts';
import { mailSection } from '../../settings/sections/mail.ts';

export const mailTransport: TransportSpec = {
  names: ['mailto'],
  schemes: ['mailto'],
  sourceParameters: ['transport.mail.Address'],
  hasNamedScheme: (settings, scheme) =>
    scheme.startsWith('mailto') ||
    settings.section(mailSection).senders.some(({ name }) => name.toLowerCase() === scheme),
  whyDisabled(settings, side, scheme) {
    const { listenerEnabled, senders, senderParameters } = settings.section(mailSection);
    if (side === 'listener') {
      return listenerEnabled ? undefined : 'The mail listener is off; set [transport.mail.listener] enable = true';
    }
    if (senders.some(({ name }) => name.toLowerCase() === scheme)) return undefined;
    if (scheme === 'mailto' && senderParameters.size > 0) return undefined;
    return `There is no SMTP account; add a [[transport.mail.sender]] with name = "${scheme}"`;
  },
  load: async (runtime) => new (await import('./transport.ts')).MailTransport(runtime),
};
