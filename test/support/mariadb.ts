import { execFile } from 'node:child_process';
import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { ServerProcess, type StoreServer, startStoreServer, unusedPort } from './server-process.ts';

const SETUP = `CREATE DATABASE IF NOT EXISTS shop CHARACTER SET utf8mb4;
CREATE USER IF NOT EXISTS myelin@'%' IDENTIFIED BY 'pass&word';
GRANT ALL ON *.* TO myelin@'%';
`;

/** Debian's mariadb-server, with the database `shop` and the user `myelin`, whose password is `pass&word`. */
export async function startMariadb(more: string[] = []): Promise<StoreServer> {
  const folder = mkdtempSync(join(tmpdir(), 'myelin-mariadb-'));
  const common = [
    '--no-defaults',
    `--datadir=${folder}/data`,
    `--user=${userInfo().username}`,
    '--skip-name-resolve',
    '--innodb-log-file-size=8M',
    '--innodb-flush-log-at-trx-commit=2',
  ];
  await promisify(execFile)('/usr/bin/mariadb-install-db', [...common, '--skip-test-db']);
  writeFileSync(join(folder, 'setup.sql'), SETUP);
  const port = await unusedPort();
  const own = [
    `--port=${port}`,
    '--bind-address=127.0.0.1',
    `--socket=${folder}/socket`,
    `--init-file=${folder}/setup.sql`,
  ];
  const server = new ServerProcess('/usr/sbin/mariadbd', [...common, ...own, ...more], /ready for connections/);
  return startStoreServer(server, { url: `mysql://127.0.0.1:${port}/shop`, folder });
}
