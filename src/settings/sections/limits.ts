import { defineSection, key } from '../spec.ts';

const KB = 1024;
const MB = 1024 * KB;

export const limitsSection = defineSection({
  table: 'limits',
  summary: 'Bounds on what one message or archive may cost. A refusal names the key.',
  keys: {
    headBytes: key.size('head_bytes', 'The head of an HTTP message. Past it: 431.', { default: 64 * KB }),
    headTimeout: key.duration('head_timeout', 'The time for a request head to arrive. Past it: 408.', {
      default: 30_000,
      min: 1,
    }),
    bodyBytes: key.size('body_bytes', 'A body that is parsed, after decompression. Past it: 413, or a fault.', {
      default: 64 * MB,
    }),
    heldBytes: key.size('held_bytes', 'All bodies held at once. Past it, reading pauses.', { default: 512 * MB }),
    nesting: key.integer('nesting', 'The depth of XML or JSON. Past it: 400, or a fault.', { default: 1000, min: 1 }),
    sequenceDepth: key.integer('sequence_depth', 'Nested sequence calls. Past it: a fault that names the cycle.', {
      default: 200,
      min: 1,
    }),
    scriptTime: key.duration('script_time', 'One run of a `<script>`; 0 is no limit. Past it: a fault.', {
      default: 5000,
    }),
    extensionTime: key.duration(
      'extension_time',
      "The wait for an extension's promise; 0 is no limit. Past it: a fault.",
      { default: 120_000 },
    ),
    branches: key.integer('branches', 'The branches of one split that run at once. The others wait their turn.', {
      default: 100,
      min: 1,
    }),
    frameBytes: key.size('frame_bytes', 'One FIX, TCP or WebSocket message. Past it, the connection closes.', {
      default: 4 * MB,
    }),
    archiveBytes: key.size('archive_bytes', 'An unpacked `.car` or zip. Past it, the archive is refused.', {
      default: 1024 * MB,
    }),
    archiveEntries: key.integer('archive_entries', 'The entries of a `.car` or zip.', { default: 50_000, min: 1 }),
    cacheBytes: key.size('cache_bytes', 'Each cache that is kept in memory. Past it, the least used entries go.', {
      default: 64 * MB,
    }),
    queueBytes: key.size('queue_bytes', 'Each message queue that is kept in memory. Past it, storing faults.', {
      default: 256 * MB,
    }),
    failedBytes: key.size(
      'failed_bytes',
      'Each folder under `data/failed/`. Past it, messages stay with their broker or SMS centre.',
      { default: 256 * MB },
    ),
  },
});
