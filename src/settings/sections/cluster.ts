import { defineSection, key } from '../spec.ts';

export const clusterSection = defineSection({
  table: 'cluster',
  summary: 'State that several daemons share. See [cluster](cluster.md).',
  keys: {
    url: key.string('url', 'A `redis://`, `rediss://` or `postgresql://` URL. Unset, state stays in this daemon.', {
      security: true,
      pattern: { matches: /^(rediss?|postgres(ql)?):\/\//, expected: 'a redis://, rediss:// or postgresql:// URL' },
    }),
    name: key.string('name', 'Keeps clusters apart that use one store.', {
      default: 'myelin',
      pattern: { matches: /^[a-z][a-z0-9_]{0,39}$/, expected: 'up to 40 lower-case letters, digits and underscores' },
    }),
    leaseTime: key.duration('lease_time', "How long a dead node's leases and throttle slots stay taken.", {
      default: 10_000,
      min: 300,
    }),
    timeout: key.duration('timeout', 'How long one operation on the store may take.', { default: 2000, min: 50 }),
  },
});
