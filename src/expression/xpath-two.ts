import { Fault } from '../message/fault.ts';
import type { Message } from '../message/message.ts';
import { atOneTime } from '../message/on-clock.ts';
import { NC_NAME_PATTERN } from '../xml/names.ts';
import { saxon, saxonDocument, saxonErrorCode } from '../xml/saxon.ts';
import type { XmlNode } from '../xml/tree.ts';
import { writeXml } from '../xml/writer.ts';
import { toText } from '../xml/xpath/values.ts';
import type { Expression } from './expression.ts';
import { propertyReader, type Read, variableReader } from './xpath-properties.ts';
import { faultIn, xpathValue } from './xpath-values.ts';

const STRING = `'[^']*'|"[^"]*"`;
/** Strings are matched too, only to be passed over. */
const SYNAPSE_PART = new RegExp(
  `${STRING}|\\$(?:(${NC_NAME_PATTERN}):)?(${NC_NAME_PATTERN})|(?:${NC_NAME_PATTERN}:)?get-property\\s*\\(((?:\\s*(?:${STRING})\\s*,?)*\\))?`,
  'gu',
);

/**
 * An expression that XPath 1.0 cannot run, evaluated by Saxon with the payload's element as its context.
 * As in Synapse, the result is the text of its first item.
 */
export class XPath2Expression implements Expression {
  readonly language = 'xpath';
  readonly source: string;
  readonly readsPayload = true;
  readonly #namespaceContext: Readonly<Record<string, string>>;
  /** The source, with each of Synapse's variables and properties replaced by a parameter. */
  readonly #body: string;
  readonly #readers: Read[] = [];
  #needsContext = false;

  constructor(source: string, namespaces: Readonly<Record<string, string>>) {
    this.source = source;
    this.#namespaceContext = { ...namespaces, fn: 'http://www.w3.org/2005/xpath-functions' };
    this.#body = source.replace(SYNAPSE_PART, (part, prefix = '', localName?: string, args?: string) => {
      const read = /^['"]/.test(part)
        ? undefined
        : localName
          ? variableReader({ prefix, localName })
          : literalProperty(args);
      return read ? `$synapse-${this.#readers.push(read) - 1}` : part;
    });
    this.#evaluate(
      `if (false()) then (${this.#body}) else ()`,
      null,
      this.#readers.map(() => null),
    );
  }

  text(message: Message): string {
    return this.#run(`string((${this.#body})[1])`, message) as string;
  }

  test(message: Message): boolean {
    return this.#run(`boolean((${this.#body}))`, message) as boolean;
  }

  value(message: Message): string {
    return this.text(message);
  }

  nodes(): XmlNode[] {
    throw new Fault(`The XPath ${this.source} needs XPath 2.0, which gives text; selecting nodes takes XPath 1.0`);
  }

  #run(expression: string, message: Message): unknown {
    try {
      const values = this.#readers.map((read) => parameterOf(read, message));
      const context = this.#needsContext
        ? saxonElement(message.content ? writeXml(message.content) : '<empty/>')
        : null;
      return atOneTime(message.clock, () => this.#evaluate(expression, context, values));
    } catch (error) {
      // The payload is parsed only for an expression that turns out to need it.
      if (!this.#needsContext && saxonErrorCode(error) === 'XPDY0002') {
        this.#needsContext = true;
        return this.#run(expression, message);
      }
      throw faultIn(this.source, error);
    }
  }

  #evaluate(expression: string, context: unknown, values: readonly unknown[]): unknown {
    const params = Object.fromEntries(values.map((value, i) => [`synapse-${i}`, value]));
    return saxon().XPath.evaluate(expression, context, { params, namespaceContext: this.#namespaceContext });
  }
}

function literalProperty(args: string | undefined): Read {
  if (args === undefined)
    throw new Error('in XPath 2.0, get-property() takes only names in quotes; put the value in a property first');
  return propertyReader([...args.matchAll(new RegExp(STRING, 'g'))].map(([quoted]) => quoted.slice(1, -1)));
}

function saxonElement(xml: string): unknown {
  return saxon().XPath.evaluate('*', saxonDocument(xml), {});
}

function parameterOf(read: Read, message: Message): unknown {
  const value = xpathValue(read(message));
  if (typeof value !== 'object') return value;
  const [first] = value;
  return first === undefined ? null : first.kind === 'element' ? saxonElement(writeXml(first)) : toText(value);
}
