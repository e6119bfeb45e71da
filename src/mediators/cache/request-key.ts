import { createHash } from 'node:crypto';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { writeXml } from '../../xml/writer.ts';

/** They differ between requests that ask the same thing. `activityid` is upstream's correlation header. */
const NEVER_HASHED = ['date', 'user-agent', 'activityid', 'content-length', 'connection'];
const BODILESS_METHODS = ['GET', 'HEAD', 'DELETE'];

export type HeaderFilter = (lowerCaseName: string) => boolean;

/** Both lists are in lower case. A list of included headers wins, and `*` stands for all. */
export function headerFilter(included: readonly string[], excluded: readonly string[]): HeaderFilter {
  if (included.includes('*')) return (name) => !NEVER_HASHED.includes(name);
  if (included.length > 0) return (name) => included.includes(name);
  return (name) => !excluded.includes('*') && !excluded.includes(name) && !NEVER_HASHED.includes(name);
}

/** Empty for a message that did not come over HTTP. */
export function methodOf(message: FlowMessage): string {
  return message.axis2.get('HTTP_METHOD')?.toString().toUpperCase() ?? '';
}

export function hashesBody(message: FlowMessage): boolean {
  return !BODILESS_METHODS.includes(methodOf(message));
}

/** Equal for requests that may be given the same response. A body that counts must be in memory. */
export function requestKey(message: FlowMessage, isHashed: HeaderFilter): string {
  const headers = [...message.headers]
    .map(([name, value]) => [name.toLowerCase(), value] as const)
    .filter(([name]) => isHashed(name))
    .sort(([a], [b]) => (a < b ? -1 : Number(a > b)));
  const { artifact, to, flow } = message;
  const hash = createHash('sha256').update(
    JSON.stringify([artifact, methodOf(message), to, flow.soapVersion, headers]),
  );
  return (hashesBody(message) ? hash.update(contentOf(message)) : hash).digest('hex');
}

/** Of SOAP only the Body, since its headers carry ids and timestamps. */
function contentOf(message: FlowMessage): Buffer | string {
  const { payload } = message;
  const isTree = payload.isEdited || payload.options.view || payload.kind === 'soap11' || payload.kind === 'soap12';
  return isTree ? writeXml(message.body) : payload.bytes(message.readOptions);
}
