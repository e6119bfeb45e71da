// File servers that run in the test's own process, each serving a local folder on a free loopback port.
import * as fs from 'node:fs';
import { createServer as createHttpServer } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import { createServer, type Server, type Socket } from 'node:net';
import { join, posix } from 'node:path';
import FtpSrv from 'ftp-srv';
import ssh2 from 'ssh2';
import { v2 as dav } from 'webdav-server';
import { makeCertificate } from './certificates.ts';

export const USER = 'ann';
export const PASSWORD = 's3cr@t/p:w#d';
export const LOGIN = `${USER}:${encodeURIComponent(PASSWORD)}`;

export interface FileServer {
  /** The URL of a path below the served folder. */
  url(path?: string): string;
  port: number;
  /** How many connections have come so far. */
  connections(): number;
  /** Cuts every connection and stops listening. */
  stop(): Promise<void>;
  /** Listens again on the same port. */
  start(): Promise<void>;
}

const urlOf =
  (base: string, query: string) =>
  (path = '') =>
    `${base}/${path.split('/').map(encodeURIComponent).join('/')}${query}`;

export async function serve(server: Server, base: (port: number) => string, query = ''): Promise<FileServer> {
  const sockets = new Set<Socket>();
  let count = 0;
  let port = 0;
  server.on('connection', (socket: Socket) => {
    count++;
    sockets.add(socket.setNoDelay(true));
    socket.on('close', () => sockets.delete(socket)).on('error', () => {});
  });
  const start = () => new Promise<void>((resolve) => server.listen(port, '127.0.0.1', resolve));
  const stop = () =>
    new Promise<void>((resolve) => {
      server.close(() => resolve());
      for (const socket of sockets) socket.destroy();
    });
  await start();
  port = (server.address() as { port: number }).port;
  return { url: urlOf(base(port), query), port, connections: () => count, start, stop };
}

export function trusting(scratch: string) {
  const { key, cert } = makeCertificate();
  const file = join(fs.mkdtempSync(join(scratch, 'trust-')), 'trust.pem');
  fs.writeFileSync(file, cert);
  return { tls: { key, cert }, query: `?vfs.ssl.truststore=${file}` };
}

/** Refuses at once what a real server refuses. */
class StrictFileSystem extends FtpSrv.FileSystem {
  write(name: string, { append = false } = {}) {
    const { fsPath, clientPath } = this._resolvePath(name);
    return { stream: fs.createWriteStream(fsPath, { fd: fs.openSync(fsPath, append ? 'a' : 'w') }), clientPath };
  }

  mkdir(name: string) {
    fs.mkdirSync(this._resolvePath(name).fsPath);
    return name;
  }
}

export async function startFtpServer(root: string, secure?: { scratch: string; implicit?: boolean }) {
  const { tls, query } = secure ? trusting(secure.scratch) : { tls: undefined, query: '' };
  const log: object = new Proxy({}, { get: () => () => log });
  const signals = ['SIGTERM', 'SIGINT', 'SIGQUIT'] as const;
  const before = signals.map((signal) => process.listeners(signal));
  const url = `${secure?.implicit ? 'ftps' : 'ftp'}://127.0.0.1:0`;
  const ftp = new FtpSrv({ url, pasv_url: '127.0.0.1', tls, log });
  // The library would end the whole process on a signal.
  signals.forEach((signal, index) => {
    for (const listener of process.listeners(signal))
      if (!before[index].includes(listener)) process.off(signal, listener);
  });
  ftp.getNextPasvPort = async () => 0;
  ftp.on('login', ({ connection, username, password }, resolve, reject) =>
    username === USER && password === PASSWORD
      ? resolve({ fs: new StrictFileSystem(connection, { root }) })
      : reject(new Error(`Wrong password ${password}`)),
  );
  const base = (port: number) => `${secure ? 'ftps' : 'ftp'}://${LOGIN}@127.0.0.1:${port}`;
  return serve(ftp.server, base, query + (secure?.implicit ? '&vfs.implicit=true' : ''));
}

export function startWebDavServer(root: string, options: { scratch?: string; digest?: boolean } = {}) {
  const users = new dav.SimpleUserManager();
  const privilegeManager = new dav.SimplePathPrivilegeManager();
  privilegeManager.setRights(users.addUser(USER, PASSWORD, false), '/', ['all']);
  const basic = {
    askForAuthentication: () => ({ 'WWW-Authenticate': 'Basic realm="files"' }),
    // The library's own refuses a password with a colon.
    getUser: (context, done) =>
      context.headers.find('Authorization') === basicHeader
        ? users.getUserByName(USER, done)
        : done(dav.Errors.BadAuthentication),
  };
  const webdav = new dav.WebDAVServer({
    requireAuthentification: true,
    httpAuthentication: options.digest ? new dav.HTTPDigestAuthentication(users, 'files') : basic,
    privilegeManager,
    rootFileSystem: new dav.PhysicalFileSystem(root),
  });
  return serveHttp('webdav', (request, response) => webdav.executeRequest(request, response), options.scratch);
}

const basicHeader = `Basic ${Buffer.from(`${USER}:${PASSWORD}`).toString('base64')}`;

export function startHttpFileServer(root: string, scratch?: string) {
  const handle = (request, response) => {
    if (request.headers.authorization !== basicHeader) return response.writeHead(401).end();
    const file = join(root, posix.normalize(decodeURIComponent(request.url.split('?')[0])));
    const stats = fs.statSync(file, { throwIfNoEntry: false });
    if (!stats?.isFile()) return response.writeHead(404).end();
    response.writeHead(200, { 'content-length': stats.size, 'last-modified': stats.mtime.toUTCString() });
    return request.method === 'HEAD' ? response.end() : fs.createReadStream(file).pipe(response);
  };
  return serveHttp('http', handle, scratch);
}

function serveHttp(scheme: string, handle, scratch?: string) {
  if (!scratch) return serve(createHttpServer(handle), (port) => `${scheme}://${LOGIN}@127.0.0.1:${port}`);
  const { tls, query } = trusting(scratch);
  return serve(createHttpsServer(tls, handle), (port) => `${scheme}s://${LOGIN}@127.0.0.1:${port}`, query);
}

export function makeSshKey(passphrase?: string) {
  const encryption = passphrase ? { passphrase, cipher: 'aes256-ctr', rounds: 1 } : {};
  return ssh2.utils.generateKeyPairSync('ecdsa', { bits: 256, ...encryption });
}

/** Speaks plain version 3, with none of OpenSSH's extensions. */
export async function startSftpServer(root: string, scratch: string, authorizedKey?: string) {
  const hostKey = makeSshKey();
  const allowed = authorizedKey && ssh2.utils.parseKey(authorizedKey).getPublicSSH();
  const ssh = new ssh2.Server({ hostKeys: [hostKey.private] }, (client) => {
    client.on('error', () => {});
    client.on('authentication', (attempt) => {
      const known =
        attempt.method === 'password' ? attempt.password === PASSWORD : allowed && attempt.key?.data.equals(allowed);
      return known && attempt.username === USER ? attempt.accept() : attempt.reject();
    });
    client.on('session', (accept) => accept().on('sftp', (open) => serveSftp(open(), root)));
  });
  const knownHosts = join(fs.mkdtempSync(join(scratch, 'ssh-')), 'known_hosts');
  const server = await serve(
    createServer((socket) => ssh.injectSocket(socket)),
    (port) => `sftp://${LOGIN}@127.0.0.1:${port}`,
    `?transport.vfs.SFTPKnownHosts=${knownHosts}`,
  );
  fs.writeFileSync(knownHosts, `[127.0.0.1]:${server.port} ${hostKey.public}\n`);
  return { ...server, knownHosts, hostKey: hostKey.public };
}

function serveSftp(sftp, root: string) {
  const { STATUS_CODE: status, flagsToString } = ssh2.utils.sftp;
  const open = new Map();
  let handles = 0;
  const local = (path: string) => join(root, posix.resolve('/', path));
  const attrsOf = ({ mode, uid, gid, size, atimeMs, mtimeMs }: fs.Stats) => {
    return { mode, uid, gid, size, atime: atimeMs / 1000, mtime: mtimeMs / 1000 };
  };
  const give = (id: number, value: unknown) => {
    open.set(String(++handles), value);
    return sftp.handle(id, Buffer.from(String(handles)));
  };
  const ok = (id: number, _result: unknown) => sftp.status(id, status.OK);
  const requests = {
    REALPATH: (id, path) => sftp.name(id, [{ filename: posix.resolve('/', path) }]),
    STAT: (id, path) => sftp.attrs(id, attrsOf(fs.statSync(local(path)))),
    FSTAT: (id, handle) => sftp.attrs(id, attrsOf(fs.fstatSync(open.get(`${handle}`)))),
    FSETSTAT: (id, handle, { size }) => ok(id, fs.ftruncateSync(open.get(`${handle}`), size)),
    OPEN: (id, path, flags) => give(id, fs.openSync(local(path), flagsToString(flags))),
    WRITE: (id, handle, at, data) => ok(id, fs.writeSync(open.get(`${handle}`), data, 0, data.length, at)),
    READ: (id, handle, at, length) => {
      // Shorter than asked, as the protocol allows.
      const data = Buffer.allocUnsafe(Math.min(length, 20_000));
      const count = fs.readSync(open.get(`${handle}`), data, 0, data.length, at);
      return count > 0 ? sftp.data(id, data.subarray(0, count)) : sftp.status(id, status.EOF);
    },
    CLOSE: (id, handle) => {
      if (typeof open.get(`${handle}`) === 'number') fs.closeSync(open.get(`${handle}`));
      return ok(id, open.delete(`${handle}`));
    },
    OPENDIR: (id, path) => give(id, { folder: local(path), names: fs.readdirSync(local(path)) }),
    READDIR: (id, handle) => {
      const { folder, names } = open.get(`${handle}`);
      const entries = names.splice(0, 100).flatMap((filename: string) => {
        const stats = fs.lstatSync(join(folder, filename), { throwIfNoEntry: false });
        return stats ? [{ filename, longname: filename, attrs: attrsOf(stats) }] : [];
      });
      return entries.length > 0 ? sftp.name(id, entries) : sftp.status(id, status.EOF);
    },
    RENAME: (id, from, to) =>
      fs.existsSync(local(to)) ? sftp.status(id, status.FAILURE) : ok(id, fs.renameSync(local(from), local(to))),
    REMOVE: (id, path) => ok(id, fs.unlinkSync(local(path))),
    MKDIR: (id, path) => ok(id, fs.mkdirSync(local(path))),
    RMDIR: (id, path) => ok(id, fs.rmdirSync(local(path))),
    SETSTAT: (id, path, { mode, atime, mtime }) =>
      ok(id, mode ? fs.chmodSync(local(path), mode) : fs.utimesSync(local(path), atime, mtime)),
  };
  for (const [name, handle] of Object.entries(requests)) {
    sftp.on(name, (id: number, ...rest) => {
      try {
        handle(id, ...rest);
      } catch (error) {
        sftp.status(id, error.code === 'ENOENT' || error.code === 'ENOTDIR' ? status.NO_SUCH_FILE : status.FAILURE);
      }
    });
  }
}
