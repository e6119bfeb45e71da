import childProcess from 'node:child_process';
import dgram from 'node:dgram';
import dns from 'node:dns';
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import net from 'node:net';
import { devNull, tmpdir } from 'node:os';
import { join } from 'node:path';

// Myelin's own code keeps to engine/outside.ts. This is for the code in lib/, which may not: it is a guard against
// accidents, and no sandbox. It changes Node's modules for the rest of the process's life.

type Method = (this: unknown, ...args: unknown[]) => unknown;

const FILE_CHANGES = [
  'appendFile',
  'chmod',
  'chown',
  'copyFile',
  'cp',
  'link',
  'mkdir',
  'rename',
  'rm',
  'rmdir',
  'symlink',
  'truncate',
  'unlink',
  'utimes',
  'writeFile',
];
const PROCESS_STARTS = ['exec', 'execFile', 'execFileSync', 'execSync', 'fork', 'spawn', 'spawnSync'];
const WRITE_FLAGS = fs.constants.O_WRONLY | fs.constants.O_RDWR | fs.constants.O_CREAT;

const SAXON_FOLDER = join(tmpdir(), 'myelin-xslt-');

let refusals = 0;

export function refusalCount(): number {
  return refusals;
}

function refusal(): Error {
  refusals++;
  return new Error('an offline run opens no connection and starts no process');
}

function refuse(): never {
  throw refusal();
}

function replace(owner: object, name: string, make: (original: Method) => Method): void {
  Reflect.set(owner, name, make(Reflect.get(owner, name)));
}

export function sealNetwork(): void {
  replace(
    net.Socket.prototype,
    'connect',
    () =>
      function (this: unknown) {
        const error = refusal();
        const socket = Object.assign(this as net.Socket, { connecting: true });
        process.nextTick(() => socket.destroy(error));
        return socket;
      },
  );
  replace(net.Server.prototype, 'listen', () => refuse);
  for (const name of ['bind', 'connect', 'send']) replace(dgram.Socket.prototype, name, () => refuse);
  for (const owner of [dns, dns.promises]) {
    for (const name of Object.keys(owner))
      if (/^(lookup|resolve|reverse)/.test(name)) replace(owner, name, () => refuse);
  }
  syncBuiltinESMExports();
}

/** Saxon's compiler is a child process that works in a temporary folder of its own. */
function isSaxons(args: readonly unknown[]): boolean {
  const places = args.map((argument) => (argument as { cwd?: unknown } | undefined)?.cwd ?? argument);
  return places.some((place) => typeof place === 'string' && place.startsWith(SAXON_FOLDER));
}

function divert(owner: object, name: string, instead: Method): void {
  replace(
    owner,
    name,
    (original) =>
      (...args) =>
        (isSaxons(args) ? original : instead)(...args),
  );
}

/** A change to a file seems to succeed, so that a mediator which keeps a journal can still be verified. */
export function sealFilesAndProcesses(): void {
  for (const name of FILE_CHANGES) {
    divert(fs, `${name}Sync`, () => {});
    divert(fs.promises, name, async () => {});
    divert(fs, name, (...args) => process.nextTick(args.at(-1) as Method, null));
  }
  const readOnly =
    (open: Method): Method =>
    (path, flags, ...rest) => {
      const writes =
        typeof flags === 'number' ? (flags & WRITE_FLAGS) !== 0 : typeof flags === 'string' && /[wa+]/.test(flags);
      return writes ? open(devNull, 'r+', ...rest) : open(path, flags, ...rest);
    };
  replace(fs, 'open', readOnly);
  replace(fs, 'openSync', readOnly);
  replace(fs.promises, 'open', readOnly);
  for (const name of PROCESS_STARTS) divert(childProcess, name, refuse);
  syncBuiltinESMExports();
}
