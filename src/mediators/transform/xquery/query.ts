import fontoxpath from 'fontoxpath';
import { Document, type Element, Node, parseXmlDocument, serializeToWellFormedString } from 'slimdom';
import { errorText } from '../../../diagnostics/error-text.ts';
import { parseXml } from '../../../xml/reader.ts';
import { XmlElement } from '../../../xml/tree.ts';
import { writeXml } from '../../../xml/writer.ts';

const { evaluateXPath, parseScript } = fontoxpath;
const language = evaluateXPath.XQUERY_3_1_LANGUAGE;

/** Comments are matched too, only to be passed over. */
const EXTERNAL = /\(:.*?:\)|declare\s+variable\s+\$([\w.-]+)(\s+as\s+[^;]+?)?\s+external\s*(?::=[^;]*)?;/gs;

/** An XQuery, run by fontoxpath on its own tree. */
export class Query {
  readonly #syntax: Element;

  /** `types` gives the XML Schema type of each variable that is bound to text. Throws on a syntax error. */
  constructor(text: string, types: ReadonlyMap<string, string>) {
    // fontoxpath takes few types from JavaScript, so the query itself casts each value from text.
    const casting = text.replace(EXTERNAL, (declaration, name: string | undefined, as = '') => {
      const type = name && types.get(name);
      return type ? `declare variable $${name}${as} := xs:${type}($text-of-${name});` : declaration;
    });
    this.#syntax = explained(() => parseScript<Element>(casting, { language, annotateAst: false }, new Document()));
  }

  /** What it uses that fontoxpath lacks. That shows only when it is run, so it is run here on made-up values. */
  lack(types: ReadonlyMap<string, string>): string | undefined {
    try {
      this.run(new Map([...types].map(([name, type]) => [name, type ? '1' : new XmlElement('empty')])));
      return undefined;
    } catch (error) {
      return /^(XPST0017|Not implemented)/.test(errorText(error)) ? errorText(error) : undefined;
    }
  }

  /** The first item of the result: an element, or else its text. */
  run(values: ReadonlyMap<string, XmlElement | string>): XmlElement | string | undefined {
    const variables = Object.fromEntries(
      [...values].map(([name, value]) =>
        typeof value === 'string' ? [`text-of-${name}`, value] : [name, parseXmlDocument(writeXml(value))],
      ),
    );
    const nodesFactory = Object.assign(new Document(), { createDocument: () => new Document() });
    // A query in fontoxpath's cache keeps the values of its declared variables, which would pass to the next message.
    const options = { language, nodesFactory, disableCache: true };
    const [first] = explained(() =>
      evaluateXPath(this.#syntax, null, null, variables, evaluateXPath.ALL_RESULTS_TYPE, options),
    );
    if (!(first instanceof Node))
      return first === undefined ? undefined : first instanceof Date ? first.toISOString() : String(first);
    const isElement = first.nodeType === Node.ELEMENT_NODE || first.nodeType === Node.DOCUMENT_NODE;
    return isElement ? parseXml(serializeToWellFormedString(first)).root : (first.textContent ?? '');
  }
}

/** fontoxpath quotes the query around its message, and lists every token that could have come. */
function explained<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    const text = errorText(error);
    const cause = /\b[A-Z]{4}\d{4}\b.{0,200}/.exec(text)?.[0].replace(/\.? Expected .*/, '') ?? text.slice(0, 200);
    const [, line, column] = /at <>:(\d+):(\d+)/.exec(text) ?? [];
    throw new Error(
      cause.replace('$text-of-', '$').replace('text-of-', '') + (line ? ` (line ${line}, column ${column})` : ''),
      { cause: error },
    );
  }
}
