import { defineSection, key } from '../spec.ts';
import { switchesOf } from './sockets.ts';

export const smsSection = defineSection({
  table: 'transport.sms',
  summary: 'Text messages through an SMPP centre. `[[custom_transport.*]]` with `protocol = "sms"` does the same.',
  keys: {
    ...switchesOf('sms'),
    listenerParameters: key.table('listener.parameter', '`host`, `port`, `systemId`, `password` and the like.', {
      aliases: ['axis2.receiver.sms'],
    }),
    senderParameters: key.table('sender.parameter', "The same. Unset, the listener's.", {
      aliases: ['axis2.sender.sms'],
    }),
  },
});

const account = {
  name: key.string('name', 'A label.'),
  parameters: key.table(
    'parameter',
    '`transport.xmpp.ServerUrl`, `transport.xmpp.ServerAccountUserName` and the like.',
  ),
};

export const xmppSection = defineSection({
  table: 'transport.xmpp',
  summary: 'Chat messages. `[[custom_transport.*]]` with `protocol = "xmpp"` does the same.',
  keys: {
    ...switchesOf('xmpp'),
    listenerAccounts: key.tables('listener.account', 'One table for each account to listen on.', account, {
      aliases: ['axis2.factories.receiver.xmpp'],
    }),
    senderAccounts: key.tables('sender.account', "The account to send from. Unset, the listener's first.", account, {
      aliases: ['axis2.factories.sender.xmpp'],
    }),
  },
});
