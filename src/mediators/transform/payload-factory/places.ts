export type FormatType = 'xml' | 'json' | 'text';

/** What surrounds a placeholder, which decides how a value is escaped there. */
export type Place = 'text' | 'json-value' | 'json-string' | 'xml-content' | 'xml-quoted' | 'xml-cdata';

const XML_TOKEN = /<!\[CDATA\[|\]\]>|<!--|-->|[<>"']/g;
const XML_CLOSERS: Readonly<Record<string, string>> = { '<![CDATA[': ']]>', '<!--': '-->', '<': '>' };

/** Follows the fixed text of a format, piece by piece. */
export class PlaceTracker {
  readonly #type: FormatType;
  /** What ends the string, tag, comment or section that is open. */
  #closer = '';
  #attributeQuote = '';

  constructor(type: FormatType) {
    this.#type = type;
  }

  get place(): Place {
    if (this.#type === 'text') return 'text';
    if (this.#type === 'json') return this.#closer ? 'json-string' : 'json-value';
    return this.#closer === '' ? 'xml-content' : this.#closer === ']]>' ? 'xml-cdata' : 'xml-quoted';
  }

  pass(text: string): void {
    if (this.#type === 'json') this.#passJson(text);
    else if (this.#type === 'xml') for (const token of text.match(XML_TOKEN) ?? []) this.#passXml(token);
  }

  #passJson(text: string): void {
    for (let at = 0; at < text.length; at++) {
      const character = text[at];
      if (character === '\\') at++;
      else if (character === this.#closer) this.#closer = '';
      else if (character === '"' && !this.#closer) this.#closer = character;
    }
  }

  #passXml(token: string): void {
    if (this.#attributeQuote) {
      if (token === this.#attributeQuote) this.#attributeQuote = '';
    } else if (this.#closer === '') this.#closer = XML_CLOSERS[token] ?? '';
    else if (token === this.#closer) this.#closer = '';
    else if (this.#closer === '>' && (token === '"' || token === "'")) this.#attributeQuote = token;
  }
}
