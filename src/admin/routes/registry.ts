import { isUtf8 } from 'node:buffer';
import { type Dirent, readdirSync, statSync } from 'node:fs';
import { basename, extname, join, sep } from 'node:path';
import { errorText } from '../../diagnostics/error-text.ts';
import { registryPath } from '../../engine/registry.ts';
import type { Resource } from '../../message/resource.ts';
import { type Call, listOf, Refusal, Reply, type Route } from '../api/route.ts';
import { maskValue, unmaskText } from '../masking.ts';
import { readUpload } from './upload.ts';

const MEDIA_TYPES: Record<string, string> = {
  '.json': 'application/json',
  '.xml': 'application/xml',
  '.xsd': 'application/x-xsd+xml',
  '.xsl': 'application/xslt+xml',
  '.xslt': 'application/xslt+xml',
  '.wsdl': 'application/wsdl+xml',
  '.js': 'application/javascript',
};

const mediaTypeOf = (name: string): string => MEDIA_TYPES[extname(name).toLowerCase()] ?? 'text/plain';

/** The query's `path`, such as `registry/config/a.xsd`, as the key `/_system/config/a.xsd`. */
function keyOf(call: Call): string {
  const path = call.parameter('path');
  const key = /^\/?registry\/((?:config|governance|local)\/[^@]+)$/.exec(path)?.[1];
  if (key === undefined || registryPath(`/_system/${key}`) === undefined)
    throw new Refusal(400, `Invalid registry path: ${path}`);
  return `/_system/${key}`;
}

function find(call: Call): Resource | undefined {
  const { registry } = call.admin.runtime.configuration;
  registry.expire();
  return registry.get(keyOf(call));
}

function existing(call: Call): Resource {
  const resource = find(call);
  if (!resource) throw new Refusal(404, `Can not find the registry: ${call.parameter('path')}`);
  return resource;
}

function propertiesOf({ properties }: Resource): { name: string; value: string }[] {
  return [...properties].map(([name, value]) => ({ name, value: maskValue(name, value) }));
}

function children(call: Call): unknown {
  const parts = (call.query.get('path') ?? 'registry').split('/').filter(Boolean);
  if (parts[0] !== 'registry' || parts.some((part) => /^\.\.?$|[\\\0]/.test(part)))
    throw new Refusal(400, 'Invalid registry path');
  const folder = call.admin.runtime.settings.resolvePath(join(...parts));
  const isFolder = statSync(folder, { throwIfNoEntry: false })?.isDirectory();
  if (!isFolder && parts.length > 1) throw new Refusal(404, `Can not find the registry: ${parts.join('/')}`);
  const entries = isFolder ? readdirSync(folder, { withFileTypes: true }) : [];
  const isSidecar = ({ name }: Dirent): boolean => entries.some((other) => `${other.name}.properties` === name);
  const list = entries
    .filter((entry) => !entry.name.startsWith('.') && !isSidecar(entry))
    .map((entry) => {
      const resource = call.admin.runtime.registry.get(['/_system', ...parts.slice(1), entry.name].join('/'));
      const mediaType = entry.isDirectory() ? 'directory' : mediaTypeOf(entry.name);
      return { name: entry.name, mediaType, properties: resource ? propertiesOf(resource) : [] };
    });
  return listOf(list);
}

function content(call: Call): Reply {
  const { bytes, key } = existing(call);
  if (!isUtf8(bytes) && !call.user?.isAdmin) throw new Refusal(403, 'Only an administrator may read a binary resource');
  const body = isUtf8(bytes) ? maskValue(basename(key, extname(key)), bytes.toString()) : bytes;
  return new Reply(200, body, { 'Content-Type': 'application/octet-stream' });
}

/** `changes` are by key; a property's is `key@name`. */
async function write(call: Call, changes: readonly [string, string | undefined][], done: string): Promise<object> {
  const { runtime } = call.admin;
  const location = find(call)?.location;
  if (location !== undefined && !location.startsWith(runtime.settings.resolvePath('registry') + sep))
    throw new Refusal(409, 'The resource belongs to an application or project; change it there');
  try {
    for (const [key, text] of changes) runtime.configuration.writeRegistry(key, text);
  } catch (error) {
    throw new Refusal(500, `The registry cannot be changed: ${errorText(error)}`);
  }
  await call.admin.deployEverywhere();
  call.audit(`Registry: ${done} at ${call.parameter('path')}`);
  return { message: `Successfully ${done}` };
}

async function saveContent(call: Call, old: Resource | undefined): Promise<object> {
  const { content } = await readUpload(call);
  if (!isUtf8(content)) throw new Refusal(400, 'Only UTF-8 text can be stored; copy other files into registry/');
  let text: string;
  try {
    text = unmaskText(content.toString(), old?.text ?? '');
  } catch (error) {
    throw new Refusal(400, errorText(error));
  }
  return write(call, [[keyOf(call), text]], `${old ? 'modified' : 'added'} the registry resource`);
}

async function addProperties(call: Call): Promise<object> {
  const pairs = await call.jsonValue();
  const isPair = (pair: Record<string, unknown> | null): boolean =>
    typeof pair?.name === 'string' && /^[^@]+$/.test(pair.name) && typeof pair.value === 'string';
  if (!Array.isArray(pairs) || !pairs.every(isPair)) throw new Refusal(400, 'Send an array of {"name","value"}');
  return write(
    call,
    pairs.map(({ name, value }) => [`${keyOf(call)}@${name}`, value]),
    'added the registry property',
  );
}

function property(call: Call, name: string): { name: string; value: string } {
  const found = propertiesOf(existing(call)).find((pair) => pair.name === name);
  if (!found) throw new Refusal(404, `Property named ${name} does not exist`);
  return found;
}

const path = '/management/registry-resources';

export const registryRoutes: readonly Route[] = [
  { method: 'GET', path, handle: children },
  { method: 'GET', path: `${path}/content`, handle: content },
  {
    method: 'POST',
    path: `${path}/content`,
    handle(call) {
      if (find(call)) throw new Refusal(400, 'The resource already exists; use PUT');
      return saveContent(call, undefined);
    },
  },
  { method: 'PUT', path: `${path}/content`, handle: (call) => saveContent(call, existing(call)) },
  {
    method: 'DELETE',
    path: `${path}/content`,
    handle(call) {
      existing(call);
      const key = keyOf(call);
      return write(
        call,
        [
          [key, undefined],
          [`${key}.properties`, undefined],
        ],
        'deleted the registry resource',
      );
    },
  },
  {
    method: 'GET',
    path: `${path}/metadata`,
    handle(call) {
      const name = basename(existing(call).key);
      return { name, mediaType: mediaTypeOf(name) };
    },
  },
  {
    method: 'GET',
    path: `${path}/properties`,
    handle(call) {
      const name = call.query.get('name');
      return name === null ? listOf(propertiesOf(existing(call))) : { [name]: property(call, name).value };
    },
  },
  { method: 'POST', path: `${path}/properties`, handle: addProperties },
  {
    method: 'DELETE',
    path: `${path}/properties`,
    handle(call) {
      const { name } = property(call, call.parameter('name'));
      return write(call, [[`${keyOf(call)}@${name}`, undefined]], 'deleted the registry property');
    },
  },
];
