import type { Request } from '../replay/capture.ts';
import { bodyText, headerOf, plainBody, splitUrl } from '../replay/content.ts';
import { differences } from './bodies.ts';
import { isLoopback, portOf } from './requests.ts';
import type { MockResource, MockService } from './suite-shape.ts';

/** The mock services of one suite. */
export class Mocks {
  readonly #services: readonly MockService[];
  readonly #used = new Set<MockResource>();

  constructor(services: readonly MockService[]) {
    this.#services = services;
  }

  standsInFor(request: Request, endpoint: string | undefined): boolean {
    return this.#servicesFor(request, endpoint).length > 0;
  }

  /** Throws an error that says why no resource answers. Those that match alike answer in turn, and the last one goes on. */
  answer(request: Request, endpoint: string | undefined): MockResource {
    const services = this.#servicesFor(request, endpoint);
    const atPath = services.flatMap(({ context = '', resources }) =>
      (resources?.all ?? []).filter((resource) => isAt(`${context}/${resource.subContext ?? ''}`, resource, request)),
    );
    const matching = atPath.filter((resource) => !mismatchOf(resource, request));
    const resource = matching.find((candidate) => !this.#used.has(candidate)) ?? matching.at(-1);
    if (resource) {
      this.#used.add(resource);
      return resource;
    }
    const call = `${request.method} ${request.url}`;
    if (atPath[0]) throw new Error(`The mock for ${call} expects another request: ${mismatchOf(atPath[0], request)}`);
    if (services[0])
      throw new Error(`The mock service ${services[0].name ?? services[0].port} has no resource for ${call}`);
    throw new Error(
      `No mock service stands in for ${endpoint === undefined ? call : `the endpoint ${endpoint} (${call})`}`,
    );
  }

  #servicesFor({ url }: Request, endpoint: string | undefined): MockService[] {
    return this.#services.filter((service) => isFor(service, new URL(url), endpoint));
  }
}

function isFor({ name, port }: MockService, url: URL, endpoint: string | undefined): boolean {
  if (name !== undefined && (name === endpoint || name === url.host)) return true;
  return isLoopback(url) && port === portOf(url);
}

function isAt(target: string, { method }: MockResource, request: Request): boolean {
  const [wanted, asked] = [splitUrl(target), splitUrl(request.url)];
  const plain = (path: string): string => path.split('/').filter(Boolean).join('/');
  const given = new URLSearchParams(asked.query);
  return (
    method.toUpperCase() === request.method &&
    plain(wanted.path) === plain(asked.path) &&
    [...new URLSearchParams(wanted.query)].every(([name, value]) => given.getAll(name).includes(value))
  );
}

function mismatchOf({ request: wanted }: MockResource, request: Request): string | undefined {
  const header = wanted?.headers?.all.find(({ name, value }) => headerOf(request, name.toLowerCase()) !== value);
  if (header) return `its header ${header.name} is not ${JSON.stringify(header.value)}`;
  if (wanted?.payload === undefined) return undefined;
  const [change] = differences(wanted.payload, bodyText(request, plainBody(request) ?? Buffer.alloc(0)));
  return change && `${change.path} is ${change.after ?? 'missing'}, not ${change.before ?? 'absent'}`;
}
