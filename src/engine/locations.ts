import { readFileSync, statSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { errorText } from '../diagnostics/error-text.ts';
import type { Position } from '../diagnostics/problems.ts';
import { HeaderMap } from '../message/headers.ts';
import type { Incoming } from '../message/message.ts';
import { Payload } from '../message/payload.ts';
import { Resource } from '../message/resource.ts';
import { percentDecode } from '../platform/percent.ts';
import { withoutUser } from '../platform/url-user.ts';
import type { Settings } from '../settings/settings.ts';
import type { Runtime } from './runtime.ts';
import type { Scope } from './scope.ts';
import { STOP } from './step.ts';

const FETCH_TIMEOUT_MS = 15_000;

export function isRemote(location: string): boolean {
  return /^https?:/i.test(location);
}

/** The file that a path or `file:` URL names. Synapse's `file:relative/path` starts at the home folder. */
export function filePathOf(location: string, settings: Settings): string {
  if (!/^file:/i.test(location)) return settings.resolvePath(location);
  return settings.resolvePath(percentDecode(location.replace(/^file:(?:\/\/(?:localhost)?(?=\/))?/i, '')));
}

/** Resolves an import against the location of the document that holds it. */
export function relativeLocation(reference: string, base: string): string {
  return new URL(reference, isRemote(base) || base.startsWith('file:') ? base : pathToFileURL(base)).href;
}

/** Reads a file or an HTTP URL while an artifact is compiled. What cannot be read is reported, and gives undefined. */
export async function loadLocation(scope: Scope, location: string, at?: Position): Promise<Resource | undefined> {
  const shown = withoutUser(location, '***@');
  if (isRemote(location) && scope.runtime.mode !== 'run') {
    scope.warn('unresolved', `${shown} is fetched when the server starts, and was not checked`, undefined, at);
    return undefined;
  }
  try {
    return await readLocation(scope, location);
  } catch (error) {
    return scope.unresolved(
      `${shown} cannot be read: ${errorText(error)}`,
      'A relative path starts at the home folder.',
      at,
    );
  }
}

/** Like `loadLocation`, but it throws. The artifact is compiled again when a file that it read changes. */
export async function readLocation(scope: Scope, location: string): Promise<Resource> {
  if (isRemote(location)) return new Resource(location, await fetchBytes(scope.runtime, location), { location });
  const file = filePathOf(location, scope.settings);
  const stamp = fileStamp(file);
  scope.compilation.assumptions.push(() => fileStamp(file) === stamp);
  if (stamp === undefined) throw new Error('there is no such file');
  return new Resource(location, readFileSync(file), { location: file });
}

/** Differs whenever the file's content may have; undefined for anything but a file. */
export function fileStamp(file: string): string | undefined {
  try {
    const stats = statSync(file, { throwIfNoEntry: false, bigint: true });
    return stats?.isFile() ? `${stats.ino} ${stats.size} ${stats.mtimeNs} ${stats.ctimeNs}` : undefined;
  } catch {
    return undefined;
  }
}

export interface HttpAnswer {
  readonly status: number;
  readonly bytes: Buffer;
}

/** An HTTP request of the server's own, with the sender's trust stores and proxies. It is part of no user's flow. */
export function ownRequest(runtime: Runtime, address: string, request: Incoming, timeout: number): Promise<HttpAnswer> {
  const message = runtime.newMessage(request);
  return new Promise((resolve, reject) => {
    const exchange = async (): Promise<HttpAnswer> => {
      const destination = { address, timeout, isOneWay: false, isCallerChosen: false };
      message.receive((await runtime.transports.send(message, destination))!);
      await message.collect();
      return { status: Number(message.axis2.get('HTTP_SC')), bytes: message.payload.bytes(message.readOptions) };
    };
    void message.flow.run(message, () =>
      exchange()
        .then(resolve, reject)
        .then(() => STOP),
    );
  });
}

async function fetchBytes(runtime: Runtime, url: string): Promise<Buffer> {
  const request = { headers: new HeaderMap(), payload: new Payload(), axis2: new Map([['HTTP_METHOD', 'GET']]) };
  const { status, bytes } = await ownRequest(runtime, url, request, FETCH_TIMEOUT_MS);
  if (status !== 200) throw new Error(`the server answered ${status}`);
  return bytes;
}
