import { errorText } from '../../diagnostics/error-text.ts';
import type { Settings } from '../../settings/settings.ts';
import type { ServerLog } from '../logging.ts';
import { Server } from '../server.ts';
import { Worker } from './worker.ts';

/** The life of a worker process, `seat` being its `INDEX/COUNT`. Resolves to its exit status. */
export async function serveAsWorker(seat: string, settings: Settings, log: ServerLog): Promise<0 | 1> {
  const [index = 0, count = 1] = seat.split('/').map(Number);
  const worker = new Worker(index, count);
  // Ctrl-C reaches the whole process group, and the primary acts on it for all.
  process.on('SIGINT', () => {});
  const terminated = new Promise((resolve) => process.on('SIGTERM', resolve));
  // Every worker deploys the same files, and one account of that is enough.
  if (index > 0 && log.category('deploy').isEnabled('warn')) log.setLevel('deploy', 'error');
  const server = await Server.start(settings, log, worker).catch((error) => worker.announceFailure(errorText(error)));
  if (!server) return 1;
  await worker.announceReady();
  await Promise.race([worker.stopRequested, terminated]);
  return (await server.stop()) ? 0 : 1;
}
