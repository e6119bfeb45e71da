import { defineMediator } from 'myelin-esb';

export default defineMediator({
  element: 'mask',
  namespace: 'urn:acme:mediators',
  summary: 'Hides all but the end of a JSON field.',
  attributes: {
    field: { type: 'text', required: true },
    keep: { type: 'integer', default: 0 },
    unless: { type: 'expression' },
  },
  create: ({ field, keep, unless }) => ({
    mediate(context) {
      const payload = context.getPayloadJSON() as Record<string, unknown>;
      if (payload[field] === undefined || unless?.test(context)) return;
      const text = String(payload[field]);
      const hidden = Math.max(text.length - keep, 0);
      context.setPayloadJSON({ ...payload, [field]: '*'.repeat(hidden) + text.slice(hidden) });
    },
  }),
});
