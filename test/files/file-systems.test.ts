import * as fs from 'node:fs';
import { join } from 'node:path';
import { startFtpServer, startHttpFileServer, startSftpServer, startWebDavServer } from '../support/file-servers.ts';
import { fileSystemSuite } from '../support/file-system-suite.ts';
import { zipOf } from '../support/zip-files.ts';

const escaped = (path = '') => path.split('/').map(encodeURIComponent).join('/');

function archive(nested: boolean) {
  return async (root: string, scratch: string) => {
    const file = join(scratch, 'bundle.zip');
    const publish = async () => {
      const names = fs.readdirSync(root, { recursive: true }).filter((name) => fs.statSync(join(root, name)).isFile());
      const zip = await zipOf(Object.fromEntries(names.map((name) => [name, fs.readFileSync(join(root, name))])));
      fs.writeFileSync(file, nested ? await zipOf({ 'lib/inner.jar': zip }) : zip);
    };
    const base = nested ? 'jar:zip:bundle.zip!/lib/inner.jar' : `zip:file://${file}`;
    return { publish, url: (path?: string) => `${base}!/${escaped(path)}` };
  };
}

const local = async (root: string) => ({ url: (path?: string) => `file://${root}/${escaped(path)}` });

fileSystemSuite('local', local, { noServer: true });
fileSystemSuite('SFTP', startSftpServer);
fileSystemSuite('FTP', (root) => startFtpServer(root));
fileSystemSuite('FTPS', (root, scratch) => startFtpServer(root, { scratch }));
fileSystemSuite('WebDAV', (root) => startWebDavServer(root));
fileSystemSuite('WebDAV over TLS', (root, scratch) => startWebDavServer(root, { scratch }));
fileSystemSuite('HTTP', (root) => startHttpFileServer(root), { readOnly: true, noFolders: true });
fileSystemSuite('HTTPS', startHttpFileServer, { readOnly: true, noFolders: true });
fileSystemSuite('zip', archive(false), { readOnly: true, noServer: true });
fileSystemSuite('jar in a zip', archive(true), { readOnly: true, noServer: true });
