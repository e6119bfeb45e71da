import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ServerProcess, type StoreServer, unusedPort } from './server-process.ts';

/** Debian's redis-server. It logs every write, so its data survives `crash`. */
export async function startRedis(): Promise<StoreServer> {
  const folder = mkdtempSync(join(tmpdir(), 'myelin-redis-'));
  const port = await unusedPort();
  const args = ['--bind', '127.0.0.1', '--port', String(port), '--dir', folder, '--save', '', '--appendonly', 'yes'];
  const server = new ServerProcess('redis-server', args, /Ready to accept connections/);
  await server.start();
  return {
    url: `redis://127.0.0.1:${port}`,
    port,
    crash: () => server.end('SIGKILL'),
    restart: () => server.start(),
    async stop() {
      await server.end('SIGKILL');
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
