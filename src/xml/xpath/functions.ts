import { XML_NAMESPACE } from '../names.ts';
import {
  asBoolean,
  asFirst,
  asItems,
  asNumber,
  asText,
  type Code,
  type Evaluate,
  itemText,
  toNumber,
  type XPathNode,
} from './values.ts';

export interface XPathFunction {
  readonly least: number;
  readonly most: number;
  /** With no argument, it is given the context node. */
  readonly defaultsToContext?: boolean;
  compile(args: readonly Code[]): Code;
}

interface Results {
  string: string;
  boolean: boolean;
}

/** A function of one to three strings. An argument that is left out arrives as undefined. */
export function ofStrings<Type extends keyof Results>(
  type: Type,
  least: number,
  most: number,
  apply: (a: string, b: string, c: string) => Results[Type],
): XPathFunction {
  return {
    least,
    most,
    defaultsToContext: least === 0,
    compile(args) {
      const [a, b, c] = args.map(asText) as [Evaluate<string>, Evaluate<string>?, Evaluate<string>?];
      const evaluate: Evaluate<Results[Type]> = (node, context) =>
        apply(a(node, context), b?.(node, context) as string, c?.(node, context) as string);
      return { type, evaluate } as Code;
    },
  };
}

function ofNumber(apply: (value: number) => number): XPathFunction {
  return fixed(1, (code) => {
    const value = asNumber(code);
    const isInteger = code.type === 'number' && code.isInteger === true;
    return { type: 'number', isInteger, evaluate: (node, context) => apply(value(node, context)) };
  });
}

/** A function of the first node of a set, which gives '' for an empty set. */
function ofNode(apply: (node: XPathNode) => string): XPathFunction {
  return optional((code) => {
    const first = asFirst(code);
    const evaluate: Evaluate<string> = (node, context) => {
      const found = first(node, context);
      return found === undefined ? '' : apply(found);
    };
    return { type: 'string', evaluate };
  });
}

export function fixed(count: number, compile: (...args: Code[]) => Code): XPathFunction {
  return { least: count, most: count, compile: (args) => compile(...args) };
}

function optional(compile: (argument: Code) => Code): XPathFunction {
  return { least: 0, most: 1, defaultsToContext: true, compile: ([argument]) => compile(argument!) };
}

function localNameOf(node: XPathNode): string {
  if (node.kind === 'instruction') return node.target;
  return node.kind === 'element' || node.kind === 'attribute' || node.kind === 'namespace' ? node.localName : '';
}

/** XPath counts characters, where JavaScript counts one past U+FFFF twice. */
function charactersOf(text: string): string | string[] {
  return /[\ud800-\udbff]/.test(text) ? [...text] : text;
}

function substring(text: string, start: number, length: number | undefined): string {
  const first = Math.round(start);
  const end = length === undefined ? Number.POSITIVE_INFINITY : first + Math.round(length);
  if (!(first < end && end > 1)) return '';
  const part = charactersOf(text).slice(Math.max(first, 1) - 1, end - 1);
  return typeof part === 'string' ? part : part.join('');
}

let lastTranslation = { from: '', to: '', map: new Map<string, string>() };

function translate(text: string, from: string, to: string): string {
  if (from !== lastTranslation.from || to !== lastTranslation.to) {
    const targets = [...to];
    const pairs = [...from].map((character, i): [string, string] => [character, targets[i] ?? '']);
    lastTranslation = { from, to, map: new Map(pairs.reverse()) };
  }
  let result = '';
  for (const character of text) result += lastTranslation.map.get(character) ?? character;
  return result;
}

function normalizeSpace(text: string): string {
  return /[ \t\r\n]/.test(text) ? text.replace(/[ \t\r\n]+/g, ' ').replace(/^ | $/g, '') : text;
}

function isInLanguage(node: XPathNode, language: string): boolean {
  const own = node.kind === 'element' ? node.attribute('lang', XML_NAMESPACE) : undefined;
  if (own !== undefined) return `${own}-`.toLowerCase().startsWith(`${language}-`.toLowerCase());
  return node.parent !== undefined && isInLanguage(node.parent, language);
}

const concat: XPathFunction = {
  least: 2,
  most: Number.POSITIVE_INFINITY,
  compile(args) {
    const parts = args.map(asText);
    const evaluate: Evaluate<string> = (node, context) => {
      let text = '';
      for (const part of parts) text += part(node, context);
      return text;
    };
    return { type: 'string', evaluate };
  },
};

export const CORE_FUNCTIONS: ReadonlyMap<string, XPathFunction> = new Map(
  Object.entries<XPathFunction>({
    last: fixed(0, () => ({ type: 'number', isInteger: true, evaluate: (_, context) => context.size })),
    position: fixed(0, () => ({ type: 'number', isInteger: true, evaluate: (_, context) => context.position })),
    count: fixed(1, (code) => {
      const items = asItems(code, () => '');
      return { type: 'number', isInteger: true, evaluate: (node, context) => items(node, context).length };
    }),
    // Only a DTD can make an attribute an ID, and the declarations of a DTD have no effect here.
    id: fixed(1, () => ({ type: 'nodes', evaluate: () => [] })),
    'local-name': ofNode(localNameOf),
    'namespace-uri': ofNode((node) => (node.kind === 'element' || node.kind === 'attribute' ? node.namespace : '')),
    name: ofNode((node) => (node.kind === 'element' || node.kind === 'attribute' ? node.name : localNameOf(node))),

    string: optional((code) => ({ type: 'string', evaluate: asText(code) })),
    concat,
    'starts-with': ofStrings('boolean', 2, 2, (text, part) => text.startsWith(part)),
    contains: ofStrings('boolean', 2, 2, (text, part) => text.includes(part)),
    'substring-before': ofStrings('string', 2, 2, (text, part) => text.slice(0, Math.max(text.indexOf(part), 0))),
    'substring-after': ofStrings('string', 2, 2, (text, part) => {
      const at = text.indexOf(part);
      return at < 0 ? '' : text.slice(at + part.length);
    }),
    substring: {
      least: 2,
      most: 3,
      compile([source, ...numbers]) {
        const text = asText(source!);
        const [start, length] = numbers.map(asNumber);
        return {
          type: 'string',
          evaluate: (node, context) => substring(text(node, context), start!(node, context), length?.(node, context)),
        };
      },
    },
    'string-length': optional((code) => {
      const text = asText(code);
      return { type: 'number', isInteger: true, evaluate: (node, context) => charactersOf(text(node, context)).length };
    }),
    'normalize-space': ofStrings('string', 0, 1, normalizeSpace),
    translate: ofStrings('string', 3, 3, translate),

    boolean: fixed(1, (code) => ({ type: 'boolean', evaluate: asBoolean(code) })),
    not: fixed(1, (code) => {
      const holds = asBoolean(code);
      return { type: 'boolean', evaluate: (node, context) => !holds(node, context) };
    }),
    true: fixed(0, () => ({ type: 'boolean', evaluate: () => true })),
    false: fixed(0, () => ({ type: 'boolean', evaluate: () => false })),
    lang: fixed(1, (code) => {
      const language = asText(code);
      return { type: 'boolean', evaluate: (node, context) => isInLanguage(node, language(node, context)) };
    }),

    number: optional((code) => ({ type: 'number', evaluate: asNumber(code) })),
    sum: fixed(1, (code) => {
      const items = asItems(code);
      return {
        type: 'number',
        evaluate: (node, context) => items(node, context).reduce((sum, item) => sum + toNumber(itemText(item)), 0),
      };
    }),
    floor: ofNumber(Math.floor),
    ceiling: ofNumber(Math.ceil),
    round: ofNumber(Math.round),
  }),
);

/** From XPath 2.0. Synapse offers them in XPath 1.0 too. */
export const CASE_AND_SUFFIX_FUNCTIONS: Readonly<Record<string, XPathFunction>> = {
  'lower-case': ofStrings('string', 1, 2, (text, locale) =>
    locale ? text.toLocaleLowerCase(locale) : text.toLowerCase(),
  ),
  'upper-case': ofStrings('string', 1, 2, (text, locale) =>
    locale ? text.toLocaleUpperCase(locale) : text.toUpperCase(),
  ),
  'ends-with': ofStrings('boolean', 2, 2, (text, end) => text.endsWith(end)),
};
