import { execFile, execFileSync } from 'node:child_process';
import { chownSync, mkdtempSync, readdirSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { ServerProcess, type StoreServer, startStoreServer, unusedPort } from './server-process.ts';

const INSTALLATIONS = '/usr/lib/postgresql';

/** Debian's postgresql, with the database `postgres` and the user `myelin`, whose password is not checked. */
export async function startPostgresql(tls?: { key: string; cert: string }): Promise<StoreServer> {
  const version = Math.max(...readdirSync(INSTALLATIONS).map(Number));
  const program = (name: string) => join(INSTALLATIONS, String(version), 'bin', name);
  const folder = mkdtempSync(join(tmpdir(), 'myelin-postgresql-'));
  const options = { cwd: folder, env: { ...process.env, LC_ALL: 'C' }, ...unprivilegedOwner(folder) };
  await promisify(execFile)(
    program('initdb'),
    ['-D', folder, '-U', 'myelin', '-A', 'trust', '-E', 'UTF8', '-N'],
    options,
  );
  const port = await unusedPort();
  const args = ['-D', folder, '-h', '127.0.0.1', '-p', String(port), '-k', '', '-F'];
  for (const [name, pem] of Object.entries(tls ?? {})) {
    const file = join(folder, `${name}.pem`);
    writeFileSync(file, pem, { mode: 0o600 });
    if (options.uid) chownSync(file, options.uid, options.gid!);
    args.push('-l', '-c', `ssl_${name}_file=${file}`);
  }
  const server = new ServerProcess(program('postgres'), args, /ready to accept connections/, options);
  return startStoreServer(server, { url: `postgresql://myelin@127.0.0.1:${port}/postgres`, folder, signal: 'SIGQUIT' });
}

/** PostgreSQL does not run as root; Debian's package makes an account for it. */
function unprivilegedOwner(folder: string): { uid?: number; gid?: number } {
  if (process.getuid?.() !== 0) return {};
  const [uid, gid] = ['-u', '-g'].map((flag) => Number(execFileSync('id', [flag, 'postgres'])));
  chownSync(folder, uid, gid);
  return { uid, gid };
}
