import type { XmlDocument, XmlElement } from '../tree.ts';
import type { Value } from '../xpath/values.ts';
import { attributeSets } from './construction.ts';
import { DEFAULT_SYMBOLS, type Symbols } from './format-number.ts';
import { binding, compileContent, doNothing } from './instructions.ts';
import { declarationsOf } from './modules.ts';
import { Output } from './output.ts';
import { anyOf } from './patterns.ts';
import { Scope } from './scope.ts';
import {
  attributesOf,
  type Content,
  contentOf,
  expandedName,
  leading,
  NeedsSaxon,
  type SheetSource,
  type TransformOptions,
  words,
  XSLT_NAMESPACE,
} from './sheet.ts';
import { TextSink, XmlSink } from './sinks.ts';
import { Tables } from './tables.ts';
import { type Compute, type Template, Transformation } from './transformation.ts';

/** Compiles what a declaration holds, once the names of all of them are known. */
type Finish = (() => void) | undefined;

/** An XSLT 1.0 stylesheet, compiled to closures. The constructor throws NeedsSaxon for any other. */
export class Stylesheet {
  readonly #tables = new Tables();
  readonly #output = new Output();

  constructor(source: SheetSource) {
    const pending = declarationsOf(source).map(({ element, module }) =>
      this.#declare(element, new Scope(this.#tables, module)),
    );
    for (const finish of pending) finish?.();
  }

  /** Runs it on a document whose root is a copy of `source`. With `method="text"` the result is a string. */
  transform(source: XmlElement, options: TransformOptions): XmlDocument | string {
    const sink = this.#output.isText ? new TextSink() : new XmlSink(this.#output);
    const run = new Transformation(this.#tables.documentOf(source), sink, options);
    try {
      this.#tables.mode('').applyTo([run.source], run, undefined);
    } catch (error) {
      const isStackOverflow = error instanceof RangeError && error.message.includes('call stack');
      throw isStackOverflow ? new Error('its templates or variables call each other too deeply') : error;
    }
    return sink.result();
  }

  #declare(element: XmlElement, scope: Scope): Finish {
    if (element.namespace !== XSLT_NAMESPACE) return declareLiteralStylesheet(element, scope);
    switch (element.localName) {
      case 'template':
        return declareTemplate(element, scope);
      case 'variable':
      case 'param':
        return declareGlobal(element, scope);
      case 'key':
        return declareKey(element, scope);
      case 'attribute-set':
        return declareAttributeSet(element, scope);
      case 'decimal-format':
        return void declareDecimalFormat(element, scope);
      case 'strip-space':
      case 'preserve-space':
        return void declareSpaceRules(element, scope);
      case 'output':
        return void this.#output.add(element);
      default:
        throw new NeedsSaxon(`it uses <${element.name}>`, element);
    }
  }
}

function newTemplate({ module }: Scope): Template {
  return { level: module.level, parameters: [], slots: 0, body: doNothing };
}

function fillTemplate(template: Template, parameters: readonly XmlElement[], content: Content, outer: Scope): void {
  // The parameters take the first slots, so a variable inside one's default must not.
  const frame = { slots: parameters.length };
  let scope = new Scope(outer.tables, outer.module, frame);
  template.parameters = parameters.map((element, slot) => {
    const { name, value } = binding(element, scope);
    [scope] = scope.bind(name, undefined, slot);
    return { name, fallback: value.evaluate };
  });
  template.body = compileContent(content, scope, true);
  template.slots = frame.slots;
}

function declareLiteralStylesheet(element: XmlElement, scope: Scope): Finish {
  const template = newTemplate(scope);
  scope.tables.mode('').add({ ...scope.pattern(element, '/')[0]!, template });
  return () => fillTemplate(template, [], [element], scope);
}

function declareTemplate(element: XmlElement, scope: Scope): Finish {
  const { name, match, mode, priority } = attributesOf(element, 'name', 'match', 'mode', 'priority');
  if ((name ?? match) === undefined || Number.isNaN(Number(priority ?? 0)))
    throw new NeedsSaxon(`<${element.name}> is malformed`, element);
  const template = newTemplate(scope);
  if (name !== undefined) scope.tables.templates.set(expandedName(element, name), template);
  return () => {
    const rules = scope.tables.mode(mode === undefined ? '' : expandedName(element, mode));
    for (const pattern of match === undefined ? [] : scope.pattern(element, match)) {
      rules.add({ ...pattern, template, priority: Number(priority ?? pattern.priority) });
    }
    fillTemplate(template, ...leading(element, 'param'), scope);
  };
}

function declareGlobal(element: XmlElement, scope: Scope): Finish {
  const global: { compute: Compute<Value> } = { compute: () => '' };
  scope.tables.globals.set(expandedName(element, element.attribute('name') ?? ''), global);
  return () => {
    const { name, value } = binding(element, scope);
    const isParameter = element.localName === 'param';
    global.compute = (node, run) =>
      (isParameter ? run.options.parameters.get(name) : undefined) ?? value.evaluate(node, run);
  };
}

function listFor<T>(table: Map<string, T[]>, element: XmlElement, written: string): T[] {
  const name = expandedName(element, written);
  if (!table.has(name)) table.set(name, []);
  return table.get(name)!;
}

function declareKey(element: XmlElement, scope: Scope): Finish {
  const { name, match, use } = attributesOf(element, 'name!', 'match!', 'use!');
  const keys = listFor(scope.tables.keys, element, name);
  return () => {
    const patterns = scope.pattern(element, match);
    const matchesOnlyElements = patterns.every(({ test }) => test?.kind === 'element');
    keys.push({ matches: anyOf(patterns), matchesOnlyElements, use: scope.expression(element, use) });
  };
}

function declareAttributeSet(element: XmlElement, scope: Scope): Finish {
  const attributes = attributesOf(element, 'name!', 'use-attribute-sets');
  const set = listFor(scope.tables.attributeSets, element, attributes.name);
  return () => {
    set.push(attributeSets(element, attributes['use-attribute-sets'], scope) ?? doNothing);
    set.push(compileContent(contentOf(element), scope, false));
  };
}

function declareDecimalFormat(element: XmlElement, { tables }: Scope): void {
  const { name, ...symbols } = attributesOf(element, 'name', ...(Object.keys(DEFAULT_SYMBOLS) as (keyof Symbols)[]));
  const key = name === undefined ? '' : expandedName(element, name);
  tables.decimalFormats.set(key, { ...DEFAULT_SYMBOLS, ...tables.decimalFormats.get(key), ...symbols } as Symbols);
}

function declareSpaceRules(element: XmlElement, scope: Scope): void {
  const { spaceRules } = scope.tables;
  for (const word of words(attributesOf(element, 'elements!').elements)) {
    const { test, priority } = scope.pattern(element, word)[0]!;
    if (test?.kind !== 'element' || priority > 0)
      throw new NeedsSaxon(`"${word}" is not the name of an element`, element);
    const rank = scope.module.level.precedence + priority;
    spaceRules.unshift({ matches: (node) => test.matches(node), strips: element.localName === 'strip-space', rank });
  }
  spaceRules.sort((a, b) => b.rank - a.rank);
}
