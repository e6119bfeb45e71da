import { defineSection, type Key, key } from '../spec.ts';

const MB = 1024 * 1024;
const HOUR = 3_600_000;

export const CAPTURE_SWITCH = 'transport.http.pass_through_transport_enableReplayTransaction';
export const WRITER_KEY = 'transport.http.pass_through_transport_replay_transaction_writer_class';

function lowLevel(ending: string): string[] {
  return [`passthru_properties.pass.through.transport.${ending.replaceAll('_', '.')}`];
}

function positive(ending: string, summary: string, fallback: number): Key<number> {
  const options = { default: fallback, min: 1, max: 2 ** 31 - 1, aliases: lowLevel(ending) };
  return key.integer(`pass_through_transport_${ending}`, summary, options);
}

export const captureSection = defineSection({
  table: 'transport.http',
  summary: 'Capture of the requests that go to back ends. See [replay](replay.md).',
  keys: {
    enabled: key.boolean(
      'pass_through_transport_enableReplayTransaction',
      'The master switch. Default: on if `[replay]` has `transactions` or `services`.',
      { aliases: lowLevel('enableReplayTransaction') },
    ),
    queueRecords: positive('replay_transaction_max_buffer_size', 'The records that may wait for the writer.', 10_000),
    dropFrequency: positive('replay_buffer_log_drop_frequency', 'Warns at every Nth dropped record.', 100),
    pollInterval: positive(
      'replay_transaction_buffer_poll_interval_ms',
      'The longest that a record waits while the writer is idle.',
      50,
    ),
    writer: key.string(
      'pass_through_transport_replay_transaction_writer_class',
      'A `ReplayDataWriter` in `lib/`. Default: the built-in store.',
      { aliases: lowLevel('replay_transaction_writer_class') },
    ),
    coreWorkers: positive('replay_worker_core_pool_size', 'Concurrent calls of `write`.', 4),
    maxWorkers: positive('replay_worker_max_pool_size', 'Concurrent calls of `write` once the queue is half full.', 8),
    keepAlive: key.integer(
      'pass_through_transport_replay_worker_keep_alive_time_ms',
      'How long the workers above the core size stay once they are idle.',
      { default: 30_000, min: 0, aliases: lowLevel('replay_worker_keep_alive_time_ms') },
    ),
  },
  check({ coreWorkers, maxWorkers }, report) {
    if (maxWorkers >= coreWorkers) return;
    const message =
      `pass_through_transport_replay_worker_max_pool_size (${maxWorkers}) is below ` +
      `pass_through_transport_replay_worker_core_pool_size (${coreWorkers})`;
    report.error('maxWorkers', 'invalid-value', message, `Raise it to ${coreWorkers} or more.`);
  },
});

export const replaySection = defineSection({
  table: 'replay',
  summary: 'What is captured, and how the built-in store keeps it. See [replay](replay.md).',
  keys: {
    transactions: key.boolean('transactions', 'Keeps whole transactions, which `myelin verify` needs.', {
      default: false,
    }),
    services: key.list('services', 'Services that are captured without setting the property; `"*"` is all.', {
      default: [],
    }),
    sample: key.string('sample', 'The share of flows that the store keeps: `0.1` or `"10%"`.', {
      default: '1',
      pattern: {
        matches: /^(0?\.\d+|0|1(\.0*)?|[1-9](\.\d+)?e-\d+|(100(\.0*)?|\d?\d(\.\d+)?)%)$/,
        expected: 'a number from 0 to 1, or a percentage such as "10%"',
      },
    }),
    redact: key.list(
      'redact',
      'What is masked beside the credential headers: `X-Key`, `?token`, `$.card.number`, `//password`.',
      { default: [], security: true, separator: '\n' },
    ),
    redactCredentials: key.boolean(
      'redact_credentials',
      'Masks `Authorization`, `Proxy-Authorization`, `Cookie`, `Set-Cookie` and plain WS-Security passwords. Default: unless `redact = []`.',
      { security: true },
    ),
    folder: key.path('folder', 'Where the segment files are. Default: `data/captures`.'),
    segmentBytes: key.size('segment_bytes', 'A new segment file starts at this size.', { default: 64 * MB }),
    maxBytes: key.size('max_bytes', 'Past this, the oldest segments are deleted.', { default: 4096 * MB }),
    maxAge: key.duration('max_age', 'Segments older than this are deleted.', {
      default: 7 * 24 * HOUR,
      min: 1000,
      max: Number.MAX_SAFE_INTEGER,
    }),
    bodyBytes: key.size('body_bytes', 'The store keeps no larger body.', { default: 8 * MB, max: 256 * MB }),
    queueBytes: key.size('queue_bytes', 'What may wait for a writer. Past it, whole captures are dropped.', {
      default: 64 * MB,
    }),
  },
});
