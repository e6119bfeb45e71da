import { type Position, Problems } from '../../diagnostics/problems.ts';
import { didYouMean } from '../../diagnostics/suggest.ts';
import { type Parameter, Parameters } from '../../engine/parameters.ts';
import type { Destination } from '../../engine/transport.ts';
import { Fault } from '../../message/fault.ts';

export type Layer = ReadonlyMap<string, Parameter>;

/** A named set of parameters in deployment.toml or axis2.xml. */
export interface Factory {
  readonly name: string;
  readonly parameters: ReadonlyMap<string, string>;
  readonly at: Position;
}

const MAX_KNOWN_ADDRESSES = 1000;
const AT_RUN_TIME: Position = { file: '', line: 1, column: 1 };

/** `aliases` gives the full names of deployment.toml's short ones. */
export function layerOf(
  texts: Iterable<readonly [string, string]>,
  at: Position,
  aliases: Readonly<Record<string, string>> = {},
): Layer {
  return new Map(
    [...texts].map(([name, text]) => [
      Object.hasOwn(aliases, name) ? aliases[name]! : name,
      { text, at, xml: undefined, isUnresolved: false },
    ]),
  );
}

/** Later layers win, except where they leave a parameter empty. */
export function layered(layers: readonly Layer[], at: Position, problems: Problems): Parameters {
  const entries = layers.flatMap((layer) => [...layer]).filter(([, { text, xml }]) => text !== '' || xml);
  return new Parameters(new Map(entries), at, problems);
}

/** Splits `scheme:/name?a=1&b=2`. As upstream, nothing is percent-decoded, and a value may hold `?` and `=`. */
export function splitAddress(address: string, at: Position): { name: string; query: Layer } {
  const [, name = '', query = ''] = /^[^:]*:\/*([^?]*)\??(.*)$/s.exec(address) ?? [];
  const pairs = query.split(/&(?:amp;)?/).map((pair): [string, string] => {
    const equals = pair.includes('=') ? pair.indexOf('=') : pair.length;
    return [pair.slice(0, equals).trim(), pair.slice(equals + 1).trim()];
  });
  return { name, query: layerOf(pairs, at) };
}

/** Reports the names that `applies` picks and `known` lacks. A slip in a TLS setting would mean plain text, so it is an error. */
export function reportUnknown(layer: Layer, known: readonly string[], problems: Problems, applies = /./): void {
  for (const [name, { at }] of layer) {
    if (!applies.test(name) || known.includes(name)) continue;
    const hint = didYouMean(name, known) ?? 'Remove it.';
    if (/(^|[._])(ssl|tls)/i.test(name))
      problems.error('invalid-value', at, `there is no TLS parameter "${name}"`, hint);
    else problems.warn('no-effect', at, `the parameter "${name}" is not known and has no effect`, hint);
  }
}

/** Reads a transport's addresses, once each. */
export class Addresses<T> {
  readonly #read: (address: string, at: Position, problems: Problems) => T | undefined;
  readonly #known = new Map<string, T>();

  /** `read` gives undefined after it has reported why the address cannot be used. */
  constructor(read: (address: string, at: Position, problems: Problems) => T | undefined) {
    this.#read = read;
  }

  resolve({ address, isCallerChosen }: Destination): T {
    const scheme = address.slice(0, address.indexOf(':') + 1);
    if (isCallerChosen) {
      throw new Fault(`A caller cannot choose a ${scheme} address; name it in an endpoint or a To header`, {
        status: 403,
      });
    }
    const known = this.#known.get(address);
    if (known) return known;
    const problems = new Problems();
    const value = this.#read(address, AT_RUN_TIME, problems);
    if (!value || problems.errorCount > 0) {
      const problem = problems.all.find(({ severity }) => severity === 'error') ?? problems.all.at(-1);
      throw new Fault(`The ${scheme} address cannot be used: ${problem?.message}. ${problem?.hint ?? ''}`.trim());
    }
    if (this.#known.size >= MAX_KNOWN_ADDRESSES) this.#known.clear();
    this.#known.set(address, value);
    return value;
  }
}

export function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= 65_535) return Number(text);
  throw new Error(`"${text}" is not a port number`);
}
