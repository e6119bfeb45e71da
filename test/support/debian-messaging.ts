// Debian's dovecot and prosody, on free loopback ports and in temporary folders.
import { execFileSync } from 'node:child_process';
import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { makeCertificate } from './certificates.ts';
import { writeFile } from './home.ts';
import { ServerProcess, unusedPort } from './server-process.ts';

const isRoot = process.getuid!() === 0;

async function run(folder: string, server: ServerProcess) {
  await server.start();
  return {
    halt: () => server.end('SIGTERM'),
    crash: () => server.end('SIGKILL'),
    restart: () => server.start(),
    async stop() {
      await server.end('SIGTERM');
      rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}

/** Any user logs in with the password `secret`. */
export async function startDovecot() {
  const folder = mkdtempSync(join(tmpdir(), 'myelin-dovecot-'));
  chmodSync(folder, 0o777);
  const { key, cert } = makeCertificate();
  const ports = {
    imap: await unusedPort(),
    imaps: await unusedPort(),
    pop3: await unusedPort(),
    pop3s: await unusedPort(),
  };
  const user = isRoot ? 'nobody' : userInfo().username;
  const group = execFileSync('id', ['-gn', user], { encoding: 'utf8' }).trim();
  const listeners = (name: string) =>
    [name, `${name}s`].map((one) => `inet_listener ${one} {\nport = ${ports[one]}\n}`).join('\n');
  const config = `
base_dir = ${folder}/run
state_dir = ${folder}/state
log_path = /dev/stderr
listen = 127.0.0.1
protocols = imap pop3
ssl_cert = <${writeFile(folder, 'cert.pem', cert)}
ssl_key = <${writeFile(folder, 'key.pem', key)}
default_login_user = ${user}
default_internal_user = ${user}
default_internal_group = ${group}
first_valid_uid = 1
auth_failure_delay = 0
mail_location = maildir:~/mail
mail_fsync = never
passdb {\ndriver = static\nargs = password=secret\n}
userdb {\ndriver = static\nargs = uid=${user} gid=${group} home=${folder}/%u\n}
service anvil {\nchroot =\n}
service imap-login {\nchroot =\n${listeners('imap')}\n}
service pop3-login {\nchroot =\n${listeners('pop3')}\n}
`;
  const args = ['-F', '-c', writeFile(folder, 'dovecot.conf', config)];
  return { ports, cert, ...(await run(folder, new ServerProcess('/usr/sbin/dovecot', args, /starting up/))) };
}

/** `esb` and `ann` at `localhost` log in with the password `secret`, and only over TLS. */
export async function startProsody() {
  const folder = mkdtempSync(join(tmpdir(), 'myelin-prosody-'));
  const { key, cert } = makeCertificate();
  const port = await unusedPort();
  for (const user of ['esb', 'ann'])
    writeFile(folder, `localhost/accounts/${user}.dat`, 'return { password = "secret" };');
  const config = `
run_as_root = true
data_path = "${folder}"
certificates = "${folder}"
log = { info = "*console" }
interfaces = { "127.0.0.1" }
c2s_ports = { ${port} }
modules_enabled = { "roster", "saslauth", "tls", "ping", "offline", "smacks" }
modules_disabled = { "s2s" }
authentication = "internal_plain"
ssl = { key = "${writeFile(folder, 'key.pem', key)}", certificate = "${writeFile(folder, 'cert.pem', cert)}" }
VirtualHost "localhost"
`;
  const args = ['-F', '--config', writeFile(folder, 'prosody.cfg.lua', config)];
  return { port, cert, ...(await run(folder, new ServerProcess('prosody', args, /Activated service 'c2s'/))) };
}
