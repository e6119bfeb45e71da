import { errorText } from '../../diagnostics/error-text.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { ENDPOINTS } from '../../engine/kinds.ts';
import { isRemote, readLocation } from '../../engine/locations.ts';
import type { Parameters } from '../../engine/parameters.ts';
import type { Scope } from '../../engine/scope.ts';
import { attr, child, content, type Fields, inlineElement, placeOf } from '../../engine/spec/index.ts';
import { Resource } from '../../message/resource.ts';
import { type Contract, type ContractSource, GENERIC_CONTRACT, readContract } from '../../soap/wsdl/contract.ts';
import { loadDocuments, type Sources, Unreachable } from '../../soap/wsdl/documents.ts';
import { removePolicies } from '../../soap/wsdl/offer.ts';

export const publishWsdlShape = {
  key: attr.name('A local entry or registry resource that holds it.'),
  uri: attr.name('A `file:` or HTTP URL to read it from.'),
  endpoint: attr.name('An endpoint whose WSDL it is.'),
  preservePolicy: attr.boolean('When false, its policies are removed.'),
  resources: child.list(
    'resource',
    {
      location: attr.name('As an import gives it.').required(),
      key: attr.name('Where to read it instead.').required(),
    },
    'The source of an imported document.',
  ),
  xml: content.xml('The WSDL itself.'),
};

type WsdlFields = Fields<typeof publishWsdlShape>;

const RETRY_PAUSE_MS = 5000;

/** A proxy's contract. It is read at deployment; one that was out of reach then is tried again when `?wsdl` asks. */
export class PublishedWsdl implements ContractSource {
  contract: Contract | undefined;
  readonly usesOriginal: boolean;
  readonly ready: Promise<void> = Promise.resolve();
  readonly #fields: WsdlFields | undefined;
  readonly #scope: Scope;
  #uri: string | undefined;
  #attempt: Promise<void> | undefined;
  #retryAt = 0;

  constructor(fields: WsdlFields | undefined, parameters: Parameters, scope: Scope) {
    this.#fields = fields;
    this.#scope = scope;
    this.usesOriginal = parameters.boolean('useOriginalwsdl') ?? false;
    const isSafeMode = parameters.boolean('enablePublishWSDLSafeMode') ?? true;
    if (!fields || !(fields.endpoint || fields.key || fields.uri || fields.xml[0])) this.contract = GENERIC_CONTRACT;
    else if (fields.endpoint) scope.refersTo(ENDPOINTS, fields.endpoint, placeOf(fields, 'endpoint'));
    else this.ready = this.#loadAtDeployment(fields, isSafeMode);
    scope.prepare(() => this.ready);
  }

  /** An endpoint exists only once the configuration does, so its WSDL is read for the first request. */
  get awaitsFirstRequest(): boolean {
    return this.#fields?.endpoint !== undefined && !this.contract && this.#retryAt === 0;
  }

  /** Never rejects: without a contract, the cause is in the log. */
  async load(message: FlowMessage): Promise<void> {
    if (this.contract || performance.now() < this.#retryAt) return;
    this.#attempt ??= this.#read(message)
      .catch((error: unknown) => {
        this.#retryAt = performance.now() + RETRY_PAUSE_MS;
        message.host.log.warn(`The WSDL is not available: ${errorText(error)}`, message.logFields);
      })
      .finally(() => {
        this.#attempt = undefined;
      });
    await this.#attempt;
  }

  async #loadAtDeployment(fields: WsdlFields, isSafeMode: boolean): Promise<void> {
    const scope = this.#scope;
    const at = placeOf(fields);
    if (!fields.key && fields.uri) {
      this.#uri = scope.resolve(fields.uri, at);
      if (this.#uri === undefined) return;
    }
    try {
      await this.#read();
    } catch (error) {
      const text = errorText(error);
      if (!(error instanceof Unreachable)) scope.error('invalid-value', text, undefined, at);
      else if (!error.isRemote) scope.unresolved(text, 'A relative path starts at the home folder.', at);
      else if (!isSafeMode && scope.runtime.mode === 'run') scope.unresolved(text, undefined, at);
      else scope.warn('unresolved', text, 'Until it can be read, the proxy takes every request and has no WSDL.', at);
    }
  }

  async #read(message?: FlowMessage): Promise<void> {
    const fields = this.#fields!;
    const sources = this.#sources(fields);
    const documents = await loadDocuments(await this.#first(fields, sources, message), sources);
    if (fields.preservePolicy === false)
      for (const root of [documents.root, ...documents.imported.values()]) removePolicies(root);
    this.contract = readContract(documents, this.usesOriginal);
  }

  async #first({ endpoint, key, xml }: WsdlFields, sources: Sources, message?: FlowMessage): Promise<Resource> {
    if (endpoint) {
      const source = (await message?.configuration.resolve(ENDPOINTS, endpoint))?.wsdl;
      if (!source) throw new Error(`there is no address or WSDL endpoint "${endpoint}"`);
      return typeof source === 'string' ? sources.read(source) : source;
    }
    if (key) return this.#required(key);
    return this.#uri
      ? sources.read(this.#uri)
      : new Resource('the inline WSDL', '', { element: inlineElement(xml[0]!) });
  }

  #required(key: string): Resource {
    const resource = this.#scope.resource(key);
    if (!resource) throw new Unreachable(`"${key}"`, 'there is no such local entry or registry resource');
    return resource;
  }

  #sources({ resources }: WsdlFields): Sources {
    const scope = this.#scope;
    return {
      mapped: (written) => {
        const key = resources.find(({ location }) => location === written)?.key;
        return key === undefined ? undefined : this.#required(key);
      },
      byKey: (key) => (/^(conf|gov|local|resources):/.test(key) ? scope.resource(key) : undefined),
      async read(location) {
        if (isRemote(location) && scope.runtime.mode !== 'run')
          throw new Unreachable(location, 'it is fetched only by a running server');
        return readLocation(scope, location).catch((error: unknown) =>
          Promise.reject(new Unreachable(location, error)),
        );
      },
    };
  }
}
