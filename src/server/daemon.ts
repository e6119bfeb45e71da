import type { Log } from '../diagnostics/log.ts';
import { serverSection } from '../settings/sections/server.ts';
import type { Settings } from '../settings/settings.ts';

/** Starts a server in this process, or a primary with its workers. A primary never loads the engine. */
export async function startDaemon(settings: Settings, log: Log): Promise<{ stop(): Promise<boolean> }> {
  return settings.section(serverSection).workers > 1
    ? (await import('./workers/primary.ts')).Primary.start(settings, log)
    : (await import('./server.ts')).Server.start(settings, log);
}
