import { defineSection, key } from '../spec.ts';

export const fixSection = defineSection({
  table: 'transport.fix',
  summary: 'The FIX transport. Sessions are described by the `.cfg` files that proxies name.',
  keys: {
    listenerEnabled: key.boolean('listener.enable', 'Lets proxies be exposed on `fix`.', {
      default: false,
      aliases: ['axis2.receiver.fix'],
    }),
    senderEnabled: key.boolean('sender.enable', 'Lets messages be sent to `fix://` addresses.', {
      default: false,
      aliases: ['axis2.sender.fix'],
    }),
    threads: key.noEffect('listener.parameter', 'FIX sessions need no thread pools', {
      aliases: ['transport.fix.sender.parameter'],
    }),
  },
});
