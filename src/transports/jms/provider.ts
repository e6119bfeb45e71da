import { readFileSync } from 'node:fs';
import { errorText } from '../../diagnostics/error-text.ts';
import type { Problems } from '../../diagnostics/problems.ts';
import { filePathOf } from '../../engine/locations.ts';
import type { Parameters } from '../../engine/parameters.ts';
import { InvalidValue } from '../../engine/spec/attributes.ts';
import { parseProperties } from '../../java/properties.ts';
import { percentDecode } from '../../platform/percent.ts';
import { jmsSection } from '../../settings/sections/brokers.ts';
import type { Settings } from '../../settings/settings.ts';
import { userText } from '../../settings/user-file.ts';
import type { Gravity } from '../common/options.ts';
import type { Broker, BrokerAddress, JmsDestination } from './connection.ts';
import { PREFIX, PROVIDER_URL } from './names.ts';

/** What a JNDI lookup would give. */
export interface Provider {
  readonly broker: Broker;
  /** The options on the broker's URL, such as its redelivery policy. */
  readonly options: ReadonlyMap<string, string>;
  /** `type` is what the parameters say, which JNDI may know better. */
  destination(name: string, type: 'queue' | 'topic' | undefined): JmsDestination;
}

/** The artifact is sound, but this home lacks something that it needs. */
class Unresolved extends InvalidValue {}

const URL_PARTS = /^([a-z+]+):\/\/(?:([^:/]*)(?::([^/]*))?@)?(\[[^\]]+\]|[^:/?#]+)(?::(\d+))?(\/[^?#]*)?(?:\?(.*))?$/is;
const PORTS = { stomp: [61613, 61612], amqp: [5672, 5671] } as const;

/** `unresolved` is how grave it is that the broker cannot be found. */
export function readProvider(
  parameters: Parameters,
  settings: Settings,
  problems: Problems,
  unresolved: Gravity,
): Provider | undefined {
  if (parameters.all.get(PROVIDER_URL)?.isUnresolved) return undefined;
  try {
    return lookUp(parameters, settings, problems);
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
  const { members, query } = splitFailover(url);
  const resolved = members.map((member) => resolveMember(member, settings));
  const options = new Map(
    [query, ...resolved.map((member) => member.query)].flatMap((text) => [...new URLSearchParams(text)]),
  );
  const addresses = resolved.map(({ address }) => address);
  const credential = (own: string, naming: string, option: string): string | undefined =>
    parameters.text(PREFIX + own) ?? parameters.text(`java.naming.security.${naming}`) ?? options.get(option);
  const broker: Broker = {
    label: `the JMS broker at ${addresses.map(({ protocol, host, port }) => `${protocol}://${host}:${port}`).join(', ')}`,
    addresses,
    user: credential('UserName', 'principal', 'jms.userName') ?? options.get('jms.username') ?? resolved[0]!.user,
    password: credential('Password', 'credentials', 'jms.password') ?? resolved[0]!.password,
  };
  return { broker, options, destination: (name, type) => destinationOf(name, type, jndi) };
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

function splitFailover(url: string): { members: string[]; query: string } {
  const [, bracketed, query = '', bare] = /^failover:(?:\/\/)?(?:\((.*)\)\??(.*)|(.*))$/s.exec(url) ?? [];
  const list = bracketed ?? bare;
  if (list !== undefined) return { members: list.split(',').map((member) => member.trim()), query };
  // Qpid's and WSO2 MB's form: amqp://user:password@client/host?brokerlist='tcp://a:5672;tcp://b:5672'
  const [, login = '', brokers] = /^amqp:\/\/([^/]*@)?.*brokerlist='(.*)'/s.exec(url) ?? [];
  const listed = brokers?.match(/\w+:\/\/[^?;'&]+/g)?.map((member) => member.replace('://', () => `://${login}`));
  return { members: listed ?? [url], query: '' };
}

interface Member {
  readonly address: BrokerAddress;
  readonly user: string | undefined;
  readonly password: string | undefined;
  readonly query: string;
}

function resolveMember(url: string, settings: Settings): Member {
  const own = parseUrl(url);
  if (own.address) return { ...own, address: own.address };
  const mapped = settings.section(jmsSection).brokers.get(own.origin);
  if (mapped === undefined) {
    const hint = `Map it to the broker's STOMP or AMQP 1.0 address in deployment.toml: [transport.jms.brokers] "${own.origin}" = "stomp${own.isSecure ? '+ssl' : ''}://${own.host}:${PORTS.stomp[Number(own.isSecure)]}"`;
    throw new Unresolved(
      `${own.origin} is an OpenWire or other Java-only address, and [transport.jms.brokers] does not map it to STOMP or AMQP`,
      hint,
    );
  }
  const { address, user, password } = parseUrl(mapped);
  if (!address)
    throw new InvalidValue(`[transport.jms.brokers] must map ${own.origin} to a stomp:// or amqp:// address`);
  if (own.isSecure && !address.isSecure) {
    throw new InvalidValue(
      `${own.origin} uses TLS, but is mapped to an address that does not`,
      'Use stomp+ssl:// or amqps://.',
    );
  }
  return { address, user: own.user ?? user, password: own.password ?? password, query: own.query };
}

function parseUrl(
  url: string,
): Omit<Member, 'address'> & { address: BrokerAddress | undefined; origin: string; host: string; isSecure: boolean } {
  const [, written, user, password, host, port, path = '', query = ''] = URL_PARTS.exec(url) ?? [];
  if (!written || !host || Number(port) > 65535) {
    throw new InvalidValue(
      'the broker URL is not of the form scheme://host:port',
      'Write, for example, stomp://mq:61613.',
    );
  }
  const scheme = written.toLowerCase();
  const protocol = /^(stomp|amqp)s?(\+(nio|ssl))*$/.exec(scheme)?.[1] as BrokerAddress['protocol'] | undefined;
  const isSecure = /ssl|^(stomp|amqp|tcp|t3)s$/.test(scheme);
  return {
    address: protocol && {
      protocol,
      host: host.replace(/^\[|\]$/g, ''),
      port: Number(port ?? PORTS[protocol][Number(isSecure)]),
      isSecure,
      virtualHost: percentDecode(path.slice(1)) || undefined,
    },
    origin: `${scheme}://${host}${port ? `:${port}` : ''}`,
    host,
    isSecure,
    user: user && percentDecode(user),
    password: password && percentDecode(password),
    query,
  };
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
