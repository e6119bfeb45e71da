// Debian's sshd and vsftpd, started as inetd would: one process for each connection to a free loopback port.
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { createServer } from 'node:net';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { makeSshKey, serve, trusting } from './file-servers.ts';

async function inetd(command: string, args: string[], base: (port: number) => string, query: string) {
  const children = new Set<ChildProcess>();
  const listener = createServer({ pauseOnConnect: true }, (socket) => {
    const child = spawn(command, args, { stdio: [socket, socket, 'ignore'], detached: true });
    children.add(child);
    child.on('exit', () => children.delete(child));
    child.on('spawn', () => socket.destroy());
  });
  const server = await serve(listener, base, query);
  const stop = async () => {
    await server.stop();
    const exits = [...children].map((child) => once(child, 'exit'));
    for (const pid of [...children].flatMap((child) => family(child.pid))) {
      try {
        process.kill(pid, 'SIGKILL');
      } catch {
        // It ended with its parent.
      }
    }
    await Promise.all(exits);
  };
  return { ...server, stop };
}

function family(pid: number): number[] {
  const parentOf = (other: string) => {
    try {
      return Number(/PPid:\s*(\d+)/.exec(fs.readFileSync(`/proc/${other}/status`, 'utf8'))[1]);
    } catch {
      return undefined;
    }
  };
  const children = fs.readdirSync('/proc').filter((other) => /^\d+$/.test(other) && parentOf(other) === pid);
  return [pid, ...children.flatMap((child) => family(Number(child)))];
}

/** The login is the current user's, with an encrypted key. `known_hosts` is hashed by ssh-keygen. */
export async function startOpenSsh(root: string, scratch: string) {
  const folder = fs.mkdtempSync(join(scratch, 'sshd-'));
  const file = (name: string, content: string) => {
    fs.writeFileSync(join(folder, name), content, { mode: 0o600 });
    return join(folder, name);
  };
  const keygen = (...args: string[]) => once(spawn('ssh-keygen', ['-q', ...args], { stdio: 'ignore' }), 'exit');
  // The client knows only the key that it would not have chosen first.
  const [hostKey, userKey] = [makeSshKey(), makeSshKey('open sesame')];
  await keygen('-t', 'ed25519', '-N', '', '-f', join(folder, 'other'));
  if (process.getuid() === 0) fs.mkdirSync('/run/sshd', { recursive: true });
  const config = file(
    'config',
    `HostKey ${join(folder, 'other')}
HostKey ${file('host', hostKey.private)}
AuthorizedKeysFile ${file('authorized', userKey.public)}
PasswordAuthentication no
KbdInteractiveAuthentication no
StrictModes no
Subsystem sftp internal-sftp
ForceCommand internal-sftp -d ${root}
`,
  );
  const query = [
    `SFTPKnownHosts=${join(folder, 'known_hosts')}`,
    `SFTPIdentities=${file('identity', userKey.private)}`,
    'SFTPIdentityPassPhrase=open%20sesame',
  ].map((option) => `transport.vfs.${option}`);
  const base = (port: number) => `sftp://${userInfo().username}@127.0.0.1:${port}`;
  const server = await inetd('/usr/sbin/sshd', ['-i', '-f', config], base, `?${query.join('&')}`);
  await keygen('-H', '-f', file('known_hosts', `[127.0.0.1]:${server.port} ${hostKey.public}\n`));
  return server;
}

export function startVsftpd(root: string, scratch: string, tls?: 'explicit' | 'implicit') {
  const folder = fs.mkdtempSync(join(scratch, 'vsftpd-'));
  const trust = trusting(scratch);
  fs.writeFileSync(join(folder, 'key.pem'), trust.tls.key + trust.tls.cert);
  const on = [
    'run_as_launching_user',
    'anonymous_enable',
    'write_enable',
    'anon_upload_enable',
    'anon_mkdir_write_enable',
    'anon_other_write_enable',
  ];
  if (tls) on.push('ssl_enable', 'allow_anon_ssl', 'force_anon_data_ssl', 'force_anon_logins_ssl');
  if (tls === 'implicit') on.push('implicit_ssl');
  const lines = [
    ...on.map((name) => `${name}=YES`),
    ...['listen', 'anon_world_readable_only', 'seccomp_sandbox'].map((name) => `${name}=NO`),
    `anon_root=${root}`,
    `rsa_cert_file=${join(folder, 'key.pem')}`,
    'ssl_ciphers=HIGH',
    'delay_failed_login=0',
  ];
  fs.writeFileSync(join(folder, 'config'), `${lines.join('\n')}\n`);
  const base = (port: number) => `${tls ? 'ftps' : 'ftp'}://anonymous:guest@127.0.0.1:${port}`;
  const query = tls ? `${trust.query}&vfs.implicit=${tls === 'implicit'}` : '';
  return inetd('/usr/sbin/vsftpd', [join(folder, 'config')], base, query);
}
