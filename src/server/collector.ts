/** Changing a flag makes V8 refuse the compiled code of Node's own modules, so it waits until the start is over. */
const AFTER_START_MS = 2000;

/** So little survives a young collection that waking other threads for it costs more CPU than they save. */
export function tuneCollector(): void {
  setTimeout(
    async () => (await import('node:v8')).setFlagsFromString('--no-parallel-scavenge'),
    AFTER_START_MS,
  ).unref();
}
