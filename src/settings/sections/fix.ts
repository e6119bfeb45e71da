import { defineSection, key } from '../spec.ts';
import { switchesOf } from './sockets.ts';

export const fixSection = defineSection({
  table: 'transport.fix',
  summary: 'The FIX transport. Sessions are described by the `.cfg` files that proxies name.',
  keys: {
    ...switchesOf('fix'),
    threads: key.noEffect('listener.parameter', 'FIX sessions need no thread pools', {
      aliases: ['transport.fix.sender.parameter'],
    }),
  },
});
