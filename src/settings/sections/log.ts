import { defineSection, key } from '../spec.ts';

export const LOG_THRESHOLDS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'off'] as const;

export const logSection = defineSection({
  table: 'log',
  summary: 'What is logged, and where. See [logging](logging.md).',
  keys: {
    level: key.choice('level', 'The least severe level that is written.', LOG_THRESHOLDS, { default: 'info' }),
    levels: key.table('levels', 'The level of single categories, such as `levels.LogMediator = "warn"`.', {
      choices: LOG_THRESHOLDS,
    }),
    format: key.choice('format', '`auto` is text on a terminal and JSON otherwise.', ['auto', 'text', 'json'], {
      default: 'auto',
    }),
    wire: key.boolean(
      'wire',
      'Logs the bytes that cross the network. Only what is named like a credential is masked.',
      { default: false },
    ),
    file: key.path('file', 'Also writes the log to this file, such as `logs/myelin.log`.'),
    fileBytes: key.size('file_bytes', 'The size at which the file is rotated.', { default: 10 * 2 ** 20, min: 1024 }),
    fileCount: key.integer('file_count', 'How many rotated files are kept.', { default: 10, min: 1, max: 1000 }),
  },
});
