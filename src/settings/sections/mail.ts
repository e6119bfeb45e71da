import { defineSection, key } from '../spec.ts';

export const mailSection = defineSection({
  table: 'transport.mail',
  summary: 'Mail: proxies with `transports="mailto"`, `mailto:` endpoints and the `email.*` connector.',
  keys: {
    listenerEnabled: key.boolean('listener.enable', 'Lets proxies poll mailboxes.', {
      default: false,
      aliases: ['axis2.receiver.mailto'],
    }),
    listenerName: key.choice('listener.name', "The name in a proxy's `transports`.", ['mailto']),
    listenerParameters: key.table('listener.parameter', 'Defaults for the parameters of every proxy.', {
      aliases: ['axis2.receiver.mailto'],
    }),
    senders: key.tables(
      'sender',
      'One table for each SMTP account.',
      {
        name: key.string('name', 'The scheme of the addresses that it sends to.', { default: 'mailto' }),
        parameters: key.table(
          'parameter',
          '`hostname`, `port`, `enable_tls`, `auth`, `username`, `password`, `from`, or any `mail.smtp.*` name.',
        ),
      },
      { aliases: ['transport.blocking.mail.sender'] },
    ),
    senderParameters: key.table('sender_parameter', 'Defaults for every SMTP account; alone, the account `mailto`.', {
      aliases: ['axis2.sender.mailto'],
    }),
    attachmentFolder: key.path(
      'attachment_folder',
      'Where `email.send` may read files whose paths come from an expression. Unset, nowhere.',
      { security: true },
    ),
  },
});
