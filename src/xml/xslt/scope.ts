import type { XmlElement } from '../tree.ts';
import { XPathCompiler } from '../xpath/compiler.ts';
import { parseXPath } from '../xpath/parser.ts';
import { type Name, nameText, someSyntax, XPathError } from '../xpath/syntax.ts';
import { asText, type Code, type Evaluate, type Value } from '../xpath/values.ts';
import { xsltFunction } from './functions.ts';
import type { Module } from './modules.ts';
import { compilePattern, type Pattern } from './patterns.ts';
import { expandedName, NeedsSaxon } from './sheet.ts';
import type { Tables } from './tables.ts';
import { runOf } from './transformation.ts';
import { joinedText, version2Operation } from './version-two.ts';

const TEMPLATE_PART = /\{\{|\}\}|\{((?:[^'"}]|'[^']*'|"[^"]*")*)\}|[^{}]+|[{}]/g;

/** What an instruction is compiled with: its module, and the variables that it can see. */
export class Scope {
  readonly tables: Tables;
  readonly module: Module;
  /** Shared by all the scopes of one template. */
  readonly frame: { slots: number };
  readonly #locals: ReadonlyMap<string, Code>;

  constructor(tables: Tables, module: Module, frame = { slots: 0 }, locals: ReadonlyMap<string, Code> = new Map()) {
    this.tables = tables;
    this.module = module;
    this.frame = frame;
    this.#locals = locals;
  }

  /** The scope after a variable, and its slot. It has the type of `value`, if that is given. */
  bind(name: string, value: Code | undefined, slot = this.frame.slots++): [Scope, number] {
    const evaluate: Evaluate<Value> = (_, context) => runOf(context).frame[slot]!;
    const code = {
      type: value?.type ?? 'any',
      isInteger: value?.type === 'number' && value.isInteger,
      evaluate,
    } as Code;
    return [new Scope(this.tables, this.module, this.frame, new Map(this.#locals).set(name, code)), slot];
  }

  expression(element: XmlElement, source: string): Code {
    return explained(element, source, () => this.#compiler(element).compile(parseXPath(source)));
  }

  pattern(element: XmlElement, source: string): Pattern[] {
    return explained(element, source, () => {
      const syntax = parseXPath(source);
      if (someSyntax(syntax, (part) => part.kind === 'call' && part.localName === 'current'))
        throw new NeedsSaxon('a pattern calls current()');
      return compilePattern(syntax, this.#compiler(element));
    });
  }

  /** What `xsl:value-of` makes of an expression. */
  text(element: XmlElement, source: string, separator?: string): Evaluate<string> {
    const code = this.expression(element, source);
    return this.module.isVersion2 || separator !== undefined ? joinedText(code, separator ?? ' ') : asText(code);
  }

  /** Text with expressions in braces. */
  template(element: XmlElement, source: string): Evaluate<string> {
    const parts = [...source.matchAll(TEMPLATE_PART)].map(([part, inner]): Evaluate<string> => {
      if (inner !== undefined) return this.text(element, inner);
      if (part === '{' || part === '}')
        throw new NeedsSaxon(`${JSON.stringify(source)} has a brace with no partner`, element);
      const text = part === '{{' || part === '}}' ? part[0]! : part;
      return () => text;
    });
    return joined(parts);
  }

  #compiler(element: XmlElement): XPathCompiler {
    const { module, tables } = this;
    return new XPathCompiler({
      sharesContext: true,
      namespace: (prefix) => element.lookupNamespace(prefix),
      variable: (name) => this.#variable(element, name),
      function: (call) => xsltFunction(call, { element, module, tables }),
      ...(module.isVersion2 && { operation: version2Operation }),
    });
  }

  #variable(element: XmlElement, written: Name): Code | undefined {
    const name = expandedName(element, nameText(written));
    const global = this.tables.globals.get(name);
    if (this.#locals.has(name) || global === undefined) return this.#locals.get(name);
    const evaluate: Evaluate<Value> = (_, context) => {
      const run = runOf(context);
      return run.keep(global, () => run.apart(run.source, global.compute));
    };
    return { type: 'any', evaluate };
  }
}

export function joined(parts: readonly Evaluate<string>[]): Evaluate<string> {
  if (parts.length === 0) return () => '';
  return parts.reduce((left, right) => (node, context) => left(node, context) + right(node, context));
}

function explained<T>(element: XmlElement, source: string, compile: () => T): T {
  try {
    return compile();
  } catch (error) {
    const quoted = JSON.stringify(source.trim());
    if (error instanceof XPathError) throw new NeedsSaxon(`${quoted} is not XPath 1.0 (${error.message})`, element);
    throw error instanceof NeedsSaxon ? new NeedsSaxon(`in ${quoted}, ${error.message}`, element) : error;
  }
}
