import { errorText } from '../diagnostics/error-text.ts';
import type { Message } from '../message/message.ts';
import { Decimal, type PropertyValue, valueText } from '../message/values.ts';
import { XmlDocument, type XmlElement, type XmlNode } from '../xml/tree.ts';
import { XPathCompiler, type XPathHost } from '../xml/xpath/compiler.ts';
import { CORE_FUNCTIONS, fixed, type XPathFunction } from '../xml/xpath/functions.ts';
import { parseXPath } from '../xml/xpath/parser.ts';
import { type CallSyntax, type Name, nameText, type Syntax, XPathError } from '../xml/xpath/syntax.ts';
import {
  asBoolean,
  asText,
  type Code,
  type Evaluate,
  toBoolean,
  type Value,
  type XPathNode,
} from '../xml/xpath/values.ts';
import type { Expression } from './expression.ts';
import { SYNAPSE_FUNCTIONS } from './xpath-functions.ts';
import { envelopeWithHeader, propertyReader, type Read, variableReader } from './xpath-properties.ts';
import { XPath2Expression } from './xpath-two.ts';
import { faultIn, MessageContext, messageOf, resultTextOrElement, UNSET, written, xpathValue } from './xpath-values.ts';

type Namespaces = Readonly<Record<string, string>>;

/** Stands in for the context node, which is the envelope and is parsed only when an expression comes to it. */
const NOT_YET_READ = new XmlDocument();

/** By its name, or by a wildcard that starts at the envelope and asks for no other name. */
const MAY_SELECT_HEADER = /\bHeader\b|(?:^|[\s(,|])\/{0,2}\*(?!\[local-name)/;
const XPATH_2_SWITCH = 'XPath 2.0 needs synapse.enable_xpath_dom_failover = true under [mediation]';
const XPATH_2_SYNTAX =
  /^\s*(if\s*\(|(for|some|every|let)\s+\$)|\s(eq|ne|lt|le|gt|ge|to|idiv|cast|castable|instance|except|intersect)\s|\*:/;

/**
 * Synapse's XPath. In 1.0, a syntax error throws and an unknown function or prefix faults when it is evaluated.
 * With `allowsXPath2`, either sends the expression to Saxon.
 */
export function compileXPathExpression(text: string, namespaces: Namespaces, allowsXPath2 = false): Expression {
  try {
    const syntax = parseXPath(text);
    const host = new SynapseHost(namespaces, MAY_SELECT_HEADER.test(text));
    const code = new XPathCompiler(host).compile(syntax);
    const read = propertyIn(syntax);
    return read
      ? new PropertyExpression(text, host.readsPayload, read)
      : new XPathExpression(text, host.readsPayload, code);
  } catch (error) {
    if (!(error instanceof XPathError)) throw error;
    if (allowsXPath2) return asXPath2(text, namespaces, error);
    return refuse(text, error.kind, error.message + hintFor(text, error));
  }
}

function hintFor(text: string, { kind, message }: XPathError): string {
  if (kind === 'syntax') return XPATH_2_SYNTAX.test(text) ? `; ${XPATH_2_SWITCH}` : '';
  if (kind !== 'foreign' || message.includes(';')) return '';
  return `; ${XPATH_2_SWITCH}, and a function written in Java must become a script or a class mediator`;
}

function asXPath2(text: string, namespaces: Namespaces, { kind }: XPathError): Expression {
  try {
    return new XPath2Expression(text, namespaces);
  } catch (error) {
    return refuse(text, kind, errorText(error));
  }
}

function refuse(text: string, kind: XPathError['kind'], cause: string): Expression {
  const error = new XPathError(kind, cause);
  const fail = (): never => {
    throw error;
  };
  return kind === 'syntax' ? fail() : new XPathExpression(text, false, { type: 'any', evaluate: fail }, error);
}

const UNSUPPORTED_FUNCTIONS = new Map([
  ['hashicorp:vault-lookup', 'put the secret under [secrets] and use wso2:vault-lookup()'],
  ['document', "put the document in a local entry and use get-property('name')"],
]);

class SynapseHost implements XPathHost {
  readsPayload = false;
  readonly #namespaces: Namespaces;

  readonly #maySelectHeader: boolean;

  constructor(namespaces: Namespaces, maySelectHeader: boolean) {
    this.#namespaces = namespaces;
    this.#maySelectHeader = maySelectHeader;
  }

  /** The envelope that is put round other content has no document above it in Synapse. */
  readonly root: Evaluate<XPathNode> = (top, context) => {
    const message = messageOf(context);
    const { payload } = message;
    return payload.isParsed && payload.isWrapped && top === message.document ? message.envelope : top;
  };

  namespace(prefix: string): string | undefined {
    return Object.hasOwn(this.#namespaces, prefix) ? this.#namespaces[prefix] : undefined;
  }

  contextNode(): Evaluate<XPathNode> {
    this.readsPayload = true;
    if (this.#maySelectHeader)
      return (node, context) => (node === NOT_YET_READ ? envelopeWithHeader(messageOf(context)) : node);
    return (node, context) => (node === NOT_YET_READ ? messageOf(context).envelope : node);
  }

  variable(name: Name): Code | undefined {
    if (name.prefix === '') this.readsPayload = true;
    const read = variableReader(name);
    return read && codeOf(read);
  }

  /** Prefixes are ignored, since artifacts write `fn:concat` and `syn:get-property` with or without declaring them. */
  function(call: CallSyntax): XPathFunction | undefined {
    const { prefix, localName, args } = call;
    if (localName === 'evaluate') return this.#evaluate();
    const wayOut = UNSUPPORTED_FUNCTIONS.get(prefix === 'hashicorp' ? `${prefix}:${localName}` : localName);
    if (wayOut) throw new XPathError('foreign', `${nameText(call)}() is not supported; ${wayOut}`);
    const read = propertyIn(call);
    if (read === undefined) return SYNAPSE_FUNCTIONS.get(localName) ?? CORE_FUNCTIONS.get(localName);
    if (args.some((argument) => argument.kind === 'string' && argument.value === 'FAULT')) this.readsPayload = true;
    return fixed(args.length, () => codeOf(read));
  }

  #evaluate(): XPathFunction {
    this.readsPayload = true;
    return fixed(1, (argument) => {
      const source = asText(argument);
      const compile = (text: string): Code => new XPathCompiler(this).compile(parseXPath(text));
      return { type: 'any', evaluate: (node, context) => compile(source(node, context)).evaluate(node, context) };
    });
  }
}

function codeOf(read: Read): Code {
  return { type: 'any', evaluate: (_, context) => xpathValue(read(messageOf(context))) };
}

/** How to read a variable, or `get-property` of literal names. */
function propertyIn(syntax: Syntax): Read | undefined {
  if (syntax.kind === 'variable') return variableReader(syntax);
  if (syntax.kind !== 'call' || syntax.localName !== 'get-property' || syntax.args.length > 3) return undefined;
  const names = syntax.args.flatMap((argument) => (argument.kind === 'string' ? [argument.value] : []));
  return names.length === syntax.args.length ? propertyReader(names) : undefined;
}

function nodesIn(value: Value): XmlNode[] {
  return typeof value === 'object' ? value.filter((node) => node.kind !== 'namespace') : [];
}

class XPathExpression implements Expression {
  readonly language = 'xpath';
  readonly source: string;
  readonly readsPayload: boolean;
  readonly flaw: string | undefined;
  readonly isUnsupported: boolean;
  readonly #value: Evaluate<Value>;
  readonly #test: Evaluate<boolean>;
  /** Synapse goes by the spelling: an expression that says `node()` gives elements as XML. */
  readonly #asXml: boolean;

  constructor(source: string, readsPayload: boolean, code: Code, flaw?: XPathError) {
    this.source = source;
    this.readsPayload = readsPayload;
    this.flaw = flaw?.message;
    this.isUnsupported = flaw?.kind === 'foreign';
    this.#value = code.evaluate;
    this.#test = asBoolean(code);
    this.#asXml = source.includes('node()');
  }

  text(message: Message): string | undefined {
    return written(this.textOrElement(message));
  }

  textOrElement(message: Message): string | XmlElement | undefined {
    const value = this.#run(this.#value, message);
    const only = this.#asXml && typeof value === 'object' && value.length === 1 ? value[0] : undefined;
    const standsForParent = only?.kind === 'text' && only.parent && this.source.endsWith('node()');
    return resultTextOrElement(standsForParent ? [only.parent!] : value, this.#asXml);
  }

  test(message: Message): boolean {
    return this.#run(this.#test, message);
  }

  value(message: Message): PropertyValue | undefined {
    const value = this.#run(this.#value, message);
    if (typeof value === 'object') return value === UNSET ? undefined : nodesIn(value);
    return typeof value === 'number' ? new Decimal(value) : value;
  }

  nodes(message: Message): XmlNode[] {
    return nodesIn(this.#run(this.#value, message));
  }

  #run<T>(evaluate: Evaluate<T>, message: Message): T {
    try {
      return evaluate(NOT_YET_READ, new MessageContext(message));
    } catch (error) {
      throw faultIn(this.source, error);
    }
  }
}

/** An expression that only names a property. The value keeps its own type and spelling: an INTEGER is `2`, not `2.0`. */
class PropertyExpression implements Expression {
  readonly language = 'xpath';
  readonly source: string;
  readonly readsPayload: boolean;
  readonly #read: Read;

  constructor(source: string, readsPayload: boolean, read: Read) {
    this.source = source;
    this.readsPayload = readsPayload;
    this.#read = read;
  }

  text(message: Message): string | undefined {
    return written(this.textOrElement(message));
  }

  textOrElement(message: Message): string | XmlElement | undefined {
    const value = this.value(message);
    if (value === undefined || typeof value === 'string') return value;
    const converted = xpathValue(value);
    return typeof converted === 'number' ? valueText(value) : resultTextOrElement(converted, false);
  }

  test(message: Message): boolean {
    return toBoolean(xpathValue(this.value(message)));
  }

  value(message: Message): PropertyValue | undefined {
    try {
      return this.#read(message);
    } catch (error) {
      throw faultIn(this.source, error);
    }
  }

  nodes(message: Message): XmlNode[] {
    return nodesIn(xpathValue(this.value(message)));
  }
}
