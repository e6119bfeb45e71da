import { readFileSync } from 'node:fs';
import { errorText } from '../../diagnostics/error-text.ts';
import type { Position, Problems } from '../../diagnostics/problems.ts';
import { filePathOf } from '../../engine/locations.ts';
import type { Parameters } from '../../engine/parameters.ts';
import type { InvalidValue } from '../../engine/spec/attributes.ts';
import { parseProperties } from '../../java/properties.ts';
import type { StoreReference } from '../../settings/key-stores.ts';
import { jmsSection } from '../../settings/sections/brokers.ts';
import type { Settings } from '../../settings/settings.ts';
import { userText } from '../../settings/user-file.ts';
import type { Gravity } from '../common/options.ts';
import { readBrokerUrl, Unresolved } from './broker-url.ts';
import type { Broker, JmsDestination } from './connection.ts';
import { PREFIX, PROVIDER_URL, URL_OPTIONS } from './names.ts';

/** What a JNDI lookup would give. */
export interface Provider {
  readonly broker: Broker;
  /** The options on the broker's URL, such as its redelivery policy. */
  readonly options: ReadonlyMap<string, string>;
  /** `type` is what the parameters say, which JNDI may know better. */
  destination(name: string, type: 'queue' | 'topic' | undefined): JmsDestination;
}

/** `unresolved` is how grave it is that the broker cannot be found. */
export function readProvider(
  parameters: Parameters,
  settings: Settings,
  problems: Problems,
  unresolved: Gravity,
): Provider | undefined {
  if (parameters.all.get(PROVIDER_URL)?.isUnresolved) return undefined;
  try {
    const provider = lookUp(parameters, settings, problems);
    reportIdleOptions(provider, parameters.placeOf(PROVIDER_URL), problems);
    return provider;
  } catch (error) {
    const [at, text, { hint }] = [parameters.placeOf(PROVIDER_URL), errorText(error), error as InvalidValue];
    if (error instanceof Unresolved) problems[unresolved]('unresolved', at, text, hint);
    else problems.error('invalid-value', at, text, hint);
    return undefined;
  }
}

function lookUp(parameters: Parameters, settings: Settings, problems: Problems): Provider {
  const written = parameters.text(PROVIDER_URL);
  const isFile = written !== undefined && !/^(?!file:)[a-z+]{2,}:/i.test(written);
  const jndi = jndiEntries(parameters, isFile ? written : undefined, settings, problems);
  const factory = parameters.text(`${PREFIX}ConnectionFactoryJNDIName`) ?? 'QueueConnectionFactory';
  const url = written === undefined || isFile ? jndi.get(`connectionfactory.${factory}`) : written;
  if (url === undefined) {
    const text = isFile ? `${written} has no connectionfactory.${factory}` : 'no JMS broker is named';
    throw new Unresolved(text, `Set ${PROVIDER_URL} to the broker's address, such as stomp://mq:61613.`);
  }
  const { members, options } = readBrokerUrl(url, settings);
  const addresses = members.map(({ address }) => address);
  const credential = (own: string, naming: string, option: string): string | undefined =>
    parameters.text(PREFIX + own) ?? parameters.text(`java.naming.security.${naming}`) ?? options.get(option);
  const broker: Broker = {
    label: `the JMS broker at ${addresses.map(({ protocol, host, port }) => `${protocol}://${host}:${port}`).join(', ')}`,
    addresses,
    tls: { keyStore: storeIn(options, 'key', settings), trustStore: storeIn(options, 'trust', settings) },
    user: credential('UserName', 'principal', 'jms.userName') ?? options.get('jms.username') ?? members[0]!.user,
    password: credential('Password', 'credentials', 'jms.password') ?? members[0]!.password,
  };
  return { broker, options, destination: (name, type) => destinationOf(name, type, jndi) };
}

/** As Qpid JMS, Artemis and the older Qpid name a store and its password. */
function storeOptions(kind: 'key' | 'trust'): [location: string, password: string][] {
  return [
    [`transport.${kind}StoreLocation`, `transport.${kind}StorePassword`],
    [`${kind}StorePath`, `${kind}StorePassword`],
    [`${kind}_store`, `${kind}_store_password`],
  ];
}

function storeIn(options: Provider['options'], kind: 'key' | 'trust', settings: Settings): StoreReference | undefined {
  const [location, password] = storeOptions(kind).find(([name]) => options.get(name)) ?? [];
  if (location === undefined) return undefined;
  return { location: settings.resolvePath(options.get(location)!), password: options.get(password!) };
}

function reportIdleOptions({ options, broker }: Provider, at: Position, problems: Problems): void {
  const isSecure = broker.addresses.some((address) => address.isSecure);
  const ofStores = isSecure ? [...storeOptions('key'), ...storeOptions('trust')].flat() : [];
  const idle = [...options.keys()].filter((name) => !URL_OPTIONS.includes(name) && !ofStores.includes(name));
  if (idle.length > 0)
    problems.warn(
      'no-effect',
      at,
      `these options of the broker URL have no effect: ${idle.join(', ')}`,
      'Remove them.',
    );
}

function jndiEntries(
  parameters: Parameters,
  file: string | undefined,
  settings: Settings,
  problems: Problems,
): Map<string, string> {
  const { jndiFactories, jndiQueues, jndiTopics } = settings.section(jmsSection);
  const entries = file === undefined ? new Map<string, string>() : readJndiFile(file, settings, problems);
  for (const [name, url] of jndiFactories) entries.set(name, url);
  for (const [name, physical] of jndiQueues) entries.set(`queue.${name}`, physical);
  for (const [name, physical] of jndiTopics) entries.set(`topic.${name}`, physical);
  for (const [name, { text }] of parameters.all)
    if (/^(queue|topic|connectionfactory)\./.test(name)) entries.set(name, text);
  return entries;
}

function readJndiFile(file: string, settings: Settings, problems: Problems): Map<string, string> {
  try {
    const path = filePathOf(file, settings);
    const entries = [...parseProperties(userText(path, readFileSync(path), problems))];
    return new Map(entries.map(([name, value]) => [name, value.trim()]));
  } catch (error) {
    // MI generates this file from deployment.toml.
    if (settings.section(jmsSection).jndiFactories.size > 0) return new Map();
    const cause = (error as NodeJS.ErrnoException).code ?? errorText(error);
    throw new Unresolved(
      `${file} cannot be read (${cause})`,
      'Add the file, or [transport.jndi.connection_factories].',
    );
  }
}

function destinationOf(
  written: string,
  type: 'queue' | 'topic' | undefined,
  jndi: ReadonlyMap<string, string>,
): JmsDestination {
  const [, prefix, name] = /^(dynamicQueues\/|dynamicTopics\/|queue:\/\/|topic:\/\/)(.+)$/s.exec(written) ?? [];
  if (name !== undefined) return { type: /queue/i.test(prefix!) ? 'queue' : 'topic', name };
  const types = type === 'topic' ? (['topic', 'queue'] as const) : (['queue', 'topic'] as const);
  const bound = types.find((candidate) => jndi.has(`${candidate}.${written}`));
  return bound
    ? { type: bound, name: jndi.get(`${bound}.${written}`) || written }
    : { type: type ?? 'queue', name: written };
}
