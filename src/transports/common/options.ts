import type { Position, Problems } from '../../diagnostics/problems.ts';
import { didYouMean } from '../../diagnostics/suggest.ts';
import { type Parameter, Parameters } from '../../engine/parameters.ts';
import type { Runtime } from '../../engine/runtime.ts';

export type Layer = ReadonlyMap<string, Parameter>;

/** A named set of parameters in deployment.toml or axis2.xml. */
export interface Factory {
  readonly name: string;
  readonly parameters: ReadonlyMap<string, string>;
  readonly at: Position;
}

/** How grave it is that something which an artifact names cannot be found. */
export type Gravity = 'warn' | 'error';

/** A listener or a store cannot run without its broker, but `myelin check` may be shown it apart from its home. */
export function gravityIn({ mode }: Runtime): Gravity {
  return mode === 'run' ? 'error' : 'warn';
}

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
