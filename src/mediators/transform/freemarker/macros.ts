import type { Block, Section } from './blocks.ts';
import { bind, type Environment } from './environment.ts';
import type { Token } from './tokens.ts';
import type { Callable, Value } from './values.ts';

/** Runs a macro or function, which sees its own variables and the global ones but not its caller's. */
function invoke({ token, body }: Section, given: Map<string, Value>, base: Environment): Value {
  const unknown = [...given.keys()].find((name) => !token.pairs.some((pair) => pair.name === name));
  if (unknown !== undefined) throw new Error(`${token.names[0]} has no parameter "${unknown}"`);
  const environment = { ...base, locals: given };
  for (const { name, value } of token.pairs) {
    if (!given.has(name) && !value) throw new Error(`${token.names[0]} needs the parameter "${name}"`);
    if (!given.has(name)) given.set(name, value!(environment));
  }
  const signal = body(environment);
  return typeof signal === 'object' ? signal.result : undefined;
}

function byName({ token }: Section, values: readonly Value[]): Map<string, Value> {
  return new Map(values.map((value, i) => [token.pairs[i]?.name ?? `number ${i + 1}`, value]));
}

export function functionOf(definition: Section, { run }: Environment): Callable {
  return (...values) => invoke(definition, byName(definition, values), { run, output: run.model.newOutput() });
}

/** `<@name …>`; `body` is what `<#nested>` runs. */
export function macroCall(token: Token, body: Block | undefined, find: () => Section): Block {
  return (caller) => {
    const macro = find();
    const given = byName(
      macro,
      token.values.map((value) => value(caller)),
    );
    for (const { name, value } of token.pairs) given.set(name, value!(caller));
    const nested: Environment['nested'] = (values, output) => {
      body?.(token.names.reduce<Environment>((inner, name, i) => bind(inner, name, values[i]), { ...caller, output }));
    };
    invoke(macro, given, { run: caller.run, output: caller.output, nested });
    return undefined;
  };
}
