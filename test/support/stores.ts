import { MESSAGE_PROCESSORS, MESSAGE_STORES } from '../../src/engine/message-store.ts';
import { api } from './home.ts';
import type { TestServer } from './server.ts';

type Parameters = Record<string, string | number | boolean>;

const PACKAGE = 'org.apache.synapse.message';
export const DURABLE = 'myelin.DurableStore';
export const JDBC = `${PACKAGE}.store.impl.jdbc.JDBCMessageStore`;
export const RESEQUENCE = `${PACKAGE}.store.impl.resequencer.ResequenceMessageStore`;
export const FORWARDER = `${PACKAGE}.processor.impl.forwarder.ScheduledMessageForwardingProcessor`;
export const SAMPLER = `${PACKAGE}.processor.impl.sampler.SamplingProcessor`;
export const FAILOVER = `${PACKAGE}.processor.impl.failover.FailoverScheduledMessageForwardingProcessor`;

/** A value that starts with `=` is an expression. */
function parametersXml(parameters: Parameters): string {
  return Object.entries(parameters)
    .map(([name, value]) =>
      String(value).startsWith('=')
        ? `<parameter name="${name}" expression="${String(value).slice(1)}"/>`
        : `<parameter name="${name}">${value}</parameter>`,
    )
    .join('');
}

export function store(name = 'S', className = '', parameters: Parameters = {}): string {
  return `<messageStore name="${name}" class="${className}">${parametersXml(parameters)}</messageStore>`;
}

export function processor(className: string, parameters: Parameters = {}, from = 'S', name = 'P'): string {
  const all = {
    interval: 0,
    ...(className !== SAMPLER && !className.includes('Reseq') && { 'client.retry.interval': 1 }),
    ...parameters,
  };
  const target = className === FORWARDER ? 'targetEndpoint="E"' : '';
  return `<messageProcessor name="${name}" class="${className}" messageStore="${from}" ${target}>${parametersXml(all)}</messageProcessor>`;
}

export const storing = (before = '', name = 'S') => api(`${before}<store messageStore="${name}"/>`);
export const endpointAt = (url: string) => `<endpoint name="E"><address uri="${url}"/></endpoint>`;
export const logging = (name: string, expression: string) =>
  `<sequence name="${name}"><log level="custom"><property name="${name}" expression="${expression}"/></log></sequence>`;

/** What the sequence that `logging` made has logged. */
export function loggedBy({ log }: TestServer, name: string): string[] {
  return log.flatMap(({ text }) => (text.startsWith(`${name} = `) ? [text.slice(name.length + 3)] : []));
}

export const storeOf = ({ server }: TestServer, name = 'S') => server.runtime.configuration.find(MESSAGE_STORES, name)!;
export const sizeOf = (server: TestServer, name = 'S') => storeOf(server, name).backing.size();
export const processorOf = ({ server }: TestServer, name = 'P') =>
  server.runtime.configuration.find(MESSAGE_PROCESSORS, name)!;

export async function post(server: Pick<TestServer, 'request'>, ...numbers: number[]): Promise<number[]> {
  const statuses = [];
  for (const n of numbers) statuses.push((await server.request('/test', { body: `{"n":${n}}` })).status);
  return statuses;
}

export const numbersIn = (requests: { body: string }[]): number[] => requests.map(({ body }) => JSON.parse(body).n);
