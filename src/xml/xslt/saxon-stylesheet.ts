import { pathToFileURL } from 'node:url';
import { errorText } from '../../diagnostics/error-text.ts';
import { saxon, saxonDocument } from '../saxon.ts';
import type { XmlDocument, XmlElement } from '../tree.ts';
import { writeXml } from '../writer.ts';
import type { Bundle } from './saxon-compiler.ts';
import type { TransformOptions } from './sheet.ts';
import { unwrapResult } from './sinks.ts';

interface Exported {
  readonly N?: string;
  readonly name?: string;
  readonly value?: string;
  readonly C?: readonly Exported[];
}

const PROLOG = /^\ufeff?(?:<\?xml [^>]*>)?(?:\s*<!DOCTYPE[^>]*>)?/;
const LITERAL_DOCUMENT = /\bdoc(?:ument|-available)?\(\s*(?:'([^']*)'|"([^"]*)"|&quot;(.*?)&quot;)\s*\)/g;

/** A stylesheet that saxon-js runs, from text to text. */
export class SaxonStylesheet {
  readonly #exported: Exported;
  readonly #method: string;
  readonly #base: string;
  /** The text of each document that the stylesheet names outright, by its URI. */
  readonly #documents = new Map<string, string>();
  #pool: Record<string, unknown> | undefined;

  constructor(exported: object, bundle: Bundle) {
    this.#exported = exported;
    const output = this.#exported.C?.find(({ N, name }) => N === 'output' && name === undefined);
    this.#method = output?.C?.find(({ name }) => name === 'method')?.value ?? 'xml';
    this.#base = pathToFileURL(bundle[0]!.source.path ?? 'stylesheet.xsl').href;
    for (const { source, text } of bundle) {
      for (const match of text.matchAll(LITERAL_DOCUMENT)) {
        const href = (match[1] ?? match[2] ?? match[3])!;
        try {
          this.#documents.set(
            new URL(href, this.#base).href,
            href === '' ? bundle[0]!.text : writeXml(source.open(href).root),
          );
        } catch {
          // The call may never run, and Saxon reports it if it does.
        }
      }
    }
  }

  /** A method other than `xml`, `xhtml` and `html` gives a string. */
  transform(source: XmlElement, { parameters, onMessage }: TransformOptions): XmlDocument | string {
    this.#pool ??= Object.fromEntries([...this.#documents].map(([uri, text]) => [uri, saxonDocument(text)]));
    const isText = !/ml$/.test(this.#method);
    let lastMessage = '';
    const deliverMessage = (message: { textContent: string }): void => {
      lastMessage = message.textContent;
      onMessage(lastMessage);
    };
    let text: string;
    try {
      text =
        saxon().transform({
          stylesheetInternal: this.#exported,
          stylesheetBaseURI: this.#base,
          sourceText: writeXml(source),
          stylesheetParams: Object.fromEntries(
            [...parameters].map(([name, value]) => [name.startsWith('{') ? `Q${name}` : name, value]),
          ),
          documentPool: { ...this.#pool },
          destination: 'serialized',
          // The result becomes a tree, so HTML is written as XML too.
          outputProperties: { method: isText ? this.#method : 'xml', encoding: 'utf-8' },
          deliverMessage,
          deliverResultDocument: () => ({ destination: 'serialized', save: refuseResultDocument }),
        }).principalResult ?? '';
    } catch (error) {
      const isTerminated = String((error as { code?: unknown }).code).endsWith('XTMM9000');
      throw new Error(isTerminated ? `terminated by xsl:message: ${lastMessage}` : errorText(error), { cause: error });
    }
    return isText ? text : unwrapResult(`<result>${text.replace(PROLOG, '')}</result>`);
  }
}

function refuseResultDocument(): never {
  throw new Error('xsl:result-document writes no files here: a stylesheet has one result');
}
