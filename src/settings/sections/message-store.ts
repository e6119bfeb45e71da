import { defineSection, key } from '../spec.ts';

export const messageStoreSection = defineSection({
  table: 'message_store',
  summary: 'What all `<messageStore>`s share. See [stores](stores.md).',
  keys: {
    durable: key.boolean('durable', 'A store with no `class` keeps its messages on disk rather than in memory.', {
      default: false,
    }),
  },
});
