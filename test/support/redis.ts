import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ServerProcess, type StoreServer, startStoreServer, unusedPort } from './server-process.ts';

/** Debian's redis-server. It logs every write, so its data survives `crash`. */
export async function startRedis(): Promise<StoreServer> {
  const folder = mkdtempSync(join(tmpdir(), 'myelin-redis-'));
  const port = await unusedPort();
  const args = ['--bind', '127.0.0.1', '--port', String(port), '--dir', folder, '--save', '', '--appendonly', 'yes'];
  const server = new ServerProcess('redis-server', args, /Ready to accept connections/);
  return startStoreServer(server, { url: `redis://127.0.0.1:${port}`, folder });
}
