import { errorText } from '../../diagnostics/error-text.ts';
import { Fault } from '../../message/fault.ts';
import type { Resource } from '../../message/resource.ts';
import { memoize } from '../../platform/memoize.ts';
import { type FindResource, Imports } from '../imports.ts';
import type { JsonSchema } from './json-schema.ts';
import type { XmlSchema } from './xsd.ts';

type Compile<S> = (resources: readonly Resource[], imports: Imports) => Promise<S>;

export const compileXsd: Compile<XmlSchema> = async (resources, imports) =>
  new (await import('./xsd.ts')).XmlSchema(resources, imports);

/** As upstream, only the last of several counts. */
export const compileJson: Compile<JsonSchema> = async (resources, imports) =>
  (await import('./json-schema.ts')).compileJsonSchema(resources.at(-1)!, imports);

interface Version<S> {
  readonly resources: readonly Resource[];
  readonly imports: Imports;
  result: S | Fault | Promise<S>;
}

/** One mediator's compiled schemas of one kind. Each is compiled again when it, or anything that it imports, changes. */
export class Schemas<S> {
  readonly #compile: Compile<S>;
  readonly #locations: ReadonlyMap<string, string>;
  readonly #home: string;
  readonly #slotOf = memoize((): { current?: Version<S> } => ({}), 64);

  constructor(compile: Compile<S>, locations: ReadonlyMap<string, string>, home: string) {
    this.#compile = compile;
    this.#locations = locations;
    this.#home = home;
  }

  get(resources: readonly Resource[], find: FindResource): S | Promise<S> {
    const names = resources.map(({ key }) => `"${key}"`).join(', ');
    const slot = this.#slotOf(names);
    const isCurrent = slot.current?.resources.every((resource, index) => resource === resources[index]);
    if (!isCurrent || !slot.current?.imports.areCurrent(find)) slot.current = this.#start(names, resources, find);
    const { result } = slot.current;
    if (result instanceof Fault) throw result;
    return result;
  }

  #start(names: string, resources: readonly Resource[], find: FindResource): Version<S> {
    const imports = new Imports(find, this.#locations, this.#home);
    const result = this.#compile(resources, imports).then(
      (schema) => {
        version.result = schema;
        return schema;
      },
      (error: unknown) => {
        version.result = new Fault(`The schema ${names} cannot be used: ${errorText(error).trim()}`, { cause: error });
        throw version.result;
      },
    );
    const version: Version<S> = { resources, imports, result };
    return version;
  }
}
