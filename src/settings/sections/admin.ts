import { defineSection, key } from '../spec.ts';

export const adminSection = defineSection({
  table: 'admin',
  summary: 'The management API.',
  keys: {
    enable: key.boolean('enable', '`false` opens no management port.', { default: true, security: true }),
  },
});
