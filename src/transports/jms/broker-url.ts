import { InvalidValue } from '../../engine/spec/attributes.ts';
import { percentDecode } from '../../platform/percent.ts';
import { jmsSection } from '../../settings/sections/brokers.ts';
import type { Settings } from '../../settings/settings.ts';
import type { BrokerAddress } from './connection.ts';

/** The artifact is sound, but this home lacks something that it needs. */
export class Unresolved extends InvalidValue {}

const URL_PARTS = /^([a-z+]+):\/\/(?:([^:/]*)(?::([^/]*))?@)?(\[[^\]]+\]|[^:/?#]+)(?::(\d+))?(\/[^?#]*)?(?:\?(.*))?$/is;
const PORTS = { stomp: [61613, 61612], amqp: [5672, 5671] } as const;
/** How Qpid's and Artemis's clients are asked for TLS, whatever the scheme. */
const TLS_OPTION = /(?:^|[?&])ssl(?:Enabled)?='?true/i;

/** The brokers that a provider URL names, as STOMP or AMQP addresses, with its options. Throws an InvalidValue. */
export function readBrokerUrl(url: string, settings: Settings): { members: Member[]; options: Map<string, string> } {
  const { urls, query } = splitFailover(url);
  const secured = (member: string): string => `${member}${member.includes('?') ? '&' : '?'}ssl=true`;
  const members = (TLS_OPTION.test(query) ? urls.map(secured) : urls).map((member) => resolveMember(member, settings));
  const queries = [query, ...members.map((member) => member.query)];
  return { members, options: new Map(queries.flatMap((text) => [...new URLSearchParams(text)])) };
}

function splitFailover(url: string): { urls: string[]; query: string } {
  const [, bracketed, query = '', bare] = /^failover:(?:\/\/)?(?:\((.*)\)\??(.*)|(.*))$/s.exec(url) ?? [];
  const list = bracketed ?? bare;
  if (list !== undefined) return { urls: list.split(',').map((member) => member.trim()), query };
  // Qpid's and WSO2 MB's form: amqp://user:password@client/host?brokerlist='tcp://a:5672;tcp://b:5672'
  const [, login = '', before = '', brokers] = /^amqp:\/\/([^/]*@)?(.*)brokerlist='(.*)'/s.exec(url) ?? [];
  const listed = [...(brokers?.matchAll(/(\w+):\/\/([^?;'&]+)(?:[?'&]([^;]*))?/g) ?? [])];
  if (listed.length === 0) return { urls: [url], query: '' };

  const urls = listed.map(([, scheme, place, own = '']) => `${scheme}://${login}${place}?${own.replaceAll("'", '')}`);
  return { urls, query: TLS_OPTION.test(before) ? 'ssl=true' : '' };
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
  const { address, user, password, query } = parseUrl(mapped);
  if (!address)
    throw new InvalidValue(`[transport.jms.brokers] must map ${own.origin} to a stomp:// or amqp:// address`);
  if (own.isSecure && !address.isSecure) {
    throw new InvalidValue(
      `${own.origin} uses TLS, but is mapped to an address that does not`,
      'Use stomp+ssl:// or amqps://.',
    );
  }
  return { address, user: own.user ?? user, password: own.password ?? password, query: `${own.query}&${query}` };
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
  const isSecure = /ssl|^(stomp|amqp|tcp|t3)s$/.test(scheme) || TLS_OPTION.test(query);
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
