import { createHash, randomInt } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { hostname, networkInterfaces } from 'node:os';

/*
 * A lock file holds `<signed 64-bit number>:<host name>:<host IP>:<epoch ms>`. Upstream draws the number at random.
 * Ours names the process, so that its death can be seen: 24 bits of check, 24 of process id, 16 of start time.
 * The check covers the host name and the version of this layout.
 */
const LAYOUT = 'myelin-1';
const HOST = hostname().replaceAll(':', '-');
const ADDRESSES = ownAddresses();
const OWN_START = startOf(process.pid) ?? randomInt(0x10000);

export const OWN_TOKEN: string = tokenOf(process.pid, OWN_START);

interface LockContent {
  readonly token: string;
  readonly fromThisHost: boolean;
  readonly time: number;
}

export function lockText(time: number): string {
  return `${OWN_TOKEN}:${HOST}:${ADDRESSES[0]}:${time}`;
}

/** Undefined for anything but the four fields. */
export function parseLock(text: string): LockContent | undefined {
  const [, token, host, address = '', time] = /^([^:]*):([^:]*):([^:]*):(\d+)$/.exec(text.trim()) ?? [];
  if (token === undefined) return undefined;
  // Java reports whatever the host name resolves to, which is often a loopback address.
  const fromThisHost = host === HOST && (ADDRESSES.includes(address) || address.startsWith('127.'));
  return { token, fromThisHost, time: Number(time) };
}

/** Undefined unless the token is that of a Myelin process of this host. */
export function ownerState(token: string): 'running' | 'ended' | undefined {
  if (token === OWN_TOKEN) return 'running';
  if (!/^-?\d{1,19}$/.test(token)) return undefined;
  const pid = Number(BigInt.asUintN(24, BigInt(token) >> 16n));
  const start = Number(BigInt.asUintN(16, BigInt(token)));
  if (tokenOf(pid, start) !== token) return undefined;
  // In a container, every run has the same id.
  if (pid === process.pid) return 'ended';
  try {
    process.kill(pid, 0);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ESRCH') return 'ended';
  }
  return (startOf(pid) ?? start) === start ? 'running' : 'ended';
}

function tokenOf(pid: number, start: number): string {
  const check = createHash('sha256').update(`${LAYOUT}:${HOST}:${pid}:${start}`).digest().readUIntBE(0, 3);
  return BigInt.asIntN(
    64,
    (BigInt(check) << 40n) | (BigInt.asUintN(24, BigInt(pid)) << 16n) | BigInt(start),
  ).toString();
}

/** Tells a process from a later one with the same id. -1 for one that has ended; undefined where there is no /proc. */
function startOf(pid: number): number | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    return fields[0] === 'Z' ? -1 : Number(fields[19]) % 0x10000;
  } catch {
    return undefined;
  }
}

function ownAddresses(): string[] {
  const external = Object.values(networkInterfaces())
    .flatMap((addresses) => addresses ?? [])
    .filter(({ family, internal }) => family === 'IPv4' && !internal);
  return [...external.map(({ address }) => address), '127.0.0.1'];
}
