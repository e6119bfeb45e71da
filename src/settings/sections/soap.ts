import { defineSection, key } from '../spec.ts';

const security = true;

export const soapSection = defineSection({
  table: 'soap',
  summary: 'WS-Addressing, WS-Security and WS-ReliableMessaging.',
  keys: {
    replyHosts: key.list(
      'reply_hosts',
      "Where a request's `ReplyTo`, `FaultTo` and `AcksTo` may point: `host` or `host:port`, with `*` as a wildcard. Default: nowhere.",
      { security },
    ),
    users: key.tables('users', 'Who may call a proxy with a UsernameToken.', {
      name: key.string('name', 'The user name.', { required: true }),
      password: key.string('password', 'The password.', { required: true, security }),
      roles: key.list('roles', "Compared with a policy's allowed roles.", { security }),
    }),
    credentials: key.tables('credentials', "This server's own passwords. They let nobody in.", {
      name: key.string('name', 'A user that an endpoint sends as, or the alias of a private key.', { required: true }),
      password: key.string('password', 'The password of that user or key.', { required: true, security }),
    }),
    retransmissionInterval: key.duration(
      'retransmission_interval',
      'The pause before a reliable message is sent again. It doubles, up to 16 times this.',
      { default: 1000, min: 1 },
    ),
    maxRetransmissions: key.integer('max_retransmissions', 'How often that is done before the send fails.', {
      default: 10,
      min: 0,
    }),
    sequenceIdleTime: key.duration('sequence_idle_time', 'An endpoint ends a sequence that has been idle this long.', {
      default: 30_000,
      min: 1,
    }),
    sequenceLifetime: key.duration('sequence_lifetime', 'A proxy forgets a sequence that has been idle this long.', {
      default: 3_600_000,
      min: 1,
    }),
    maxSequences: key.integer('max_sequences', 'How many sequences one proxy keeps open, and all endpoints together.', {
      default: 10_000,
      min: 1,
    }),
  },
});
