import { removeAt } from '../../json/path/edit.ts';
import { parseJson } from '../../json/reader.ts';
import type { JsonValue } from '../../json/value.ts';
import { parameterOf } from '../../message/content-type.ts';
import { readParts } from '../../message/formats/mime-parts.ts';
import { formDecode } from '../../platform/percent.ts';
import { parseXml } from '../../xml/reader.ts';
import type { XmlElement } from '../../xml/tree.ts';
import type { Content, Request, Response } from '../capture.ts';
import {
  bodyKind,
  bodyText,
  charsetOf,
  headerLines,
  headerOf,
  headerPairs,
  isFramingHeader,
  plainBody,
  splitUrl,
} from '../content.ts';
import type { Selectors } from '../selectors.ts';
import { type Change, groupBy, keysOfBoth, type Note } from './change.ts';
import { diffJson } from './json-diff.ts';
import { diffXml } from './xml-diff.ts';

const NEW_EACH_TIME = new Set(['date', 'traceparent']);

const MAX_CHANGES = 100;
const CONTEXT = 40;
const EMPTY = Buffer.alloc(0);

/** Compares what a peer would get. The way it is framed and compressed on the wire does not count, nor does `Date`. */
export class Comparer {
  readonly #ignored: Selectors;

  constructor(ignored: Selectors) {
    this.#ignored = ignored;
  }

  /** Leaves the method and the address, up to the query, to the caller. */
  requests(before: Request, after: Request): Change[] {
    return collect((note) => {
      const [was, is] = [splitUrl(before.url), splitUrl(after.url)];
      if (was.query !== is.query) this.#parameters(was.query ?? '', is.query ?? '', note, 'query');
      const isMoved = was.origin !== is.origin;
      this.#content(before, after, (path, old, now) => {
        if (!isMoved || path.toLowerCase() !== 'header host') note(path, old, now);
      });
    });
  }

  responses(before: Response, after: Response): Change[] {
    return collect((note) => {
      if (before.status !== after.status) note('status', String(before.status), String(after.status));
      else if (before.reason !== after.reason) note('reason', before.reason, after.reason);
      this.#content(before, after, note);
    });
  }

  #content(before: Content, after: Content, note: Note): void {
    if (before.headers !== after.headers) this.#headers(before.headers, after.headers, note);
    if (before.form === 'missing' || after.form === 'missing' || sameBytes(before.body, after.body)) return;
    const [was, is] = [plainBody(before) ?? before.body!, plainBody(after) ?? after.body!];
    if (!was.equals(is) && !this.#structure(before, was, after, is, note)) diffBytes(before, was, after, is, note);
  }

  #headers(before: string, after: string, note: Note): void {
    const [was, is] = [before, after].map((lines) =>
      groupBy(headerPairs(lines), (pair) => [pair[0].toLowerCase(), pair]),
    );
    for (const name of keysOfBoth(was!, is!)) {
      if (NEW_EACH_TIME.has(name) || isFramingHeader(name) || this.#ignored.headers.has(name)) continue;
      const [olds, news] = [was!.get(name), is!.get(name)];
      const [old, now] = [olds, news].map((pairs) => pairs?.map(([, value]) => value).join(', '));
      if (old !== now) note(`header ${(olds ?? news)![0]![0]}`, old, now);
    }
  }

  #parameters(before: string, after: string, note: Note, label: string): void {
    const [was, is] = [parametersOf(before), parametersOf(after)];
    for (const name of keysOfBoth(was, is)) {
      const [old, now] = [was.get(name)?.join('&'), is.get(name)?.join('&')];
      if (old !== now && !this.#ignored.parameters.has(name.toLowerCase())) note(`${label} ${name}`, old, now);
    }
  }

  /** False when the two bodies have no structure in common. */
  #structure(before: Content, was: Buffer, after: Content, is: Buffer, note: Note): boolean {
    const kind = bodyKind(before, was);
    if (kind !== bodyKind(after, is)) return false;
    try {
      if (kind === 'json') diffJson(this.#json(before, was), this.#json(after, is), note);
      else if (kind === 'form') this.#parameters(was.toString(), is.toString(), note, 'field');
      else if (kind === 'multipart') return this.#parts(partsOf(before, was), partsOf(after, is), note);
      else if (kind === 'xml') {
        const [old, now] = [this.#xml(before, was), this.#xml(after, is)];
        if (old && now) diffXml(old, now, note);
        else return old === now;
      } else return false;
      return true;
    } catch {
      return false;
    }
  }

  /** The first part is the envelope of a SOAP package, and its paths are those of a bare one. */
  #parts(was: readonly Content[], is: readonly Content[], note: Note): boolean {
    if (was.length !== is.length) note('parts', String(was.length), String(is.length));
    for (let i = 0; i < Math.min(was.length, is.length); i++)
      this.#content(was[i]!, is[i]!, (path, old, now) =>
        note(i === 0 && path.startsWith('/') ? path : `part ${i + 1} ${path}`, old, now),
      );
    return was.length > 0;
  }

  #json(content: Content, plain: Buffer): JsonValue | undefined {
    const root = parseJson(bodyText(content, plain));
    const ignored = this.#ignored.inJson(root);
    removeAt(ignored);
    return ignored.some(({ parent, value }) => !parent && value === root) ? undefined : root;
  }

  #xml(content: Content, plain: Buffer): XmlElement | undefined {
    const document = parseXml(plain, { charset: charsetOf(content) });
    for (const node of this.#ignored.inXml(document)) {
      if (node.kind === 'document') return undefined;
      if (node.kind !== 'namespace') node.remove();
    }
    return document.firstElement();
  }
}

export function sameBytes(a: Buffer | undefined, b: Buffer | undefined): boolean {
  return a === b || (a ?? EMPTY).equals(b ?? EMPTY);
}

function partsOf(content: Content, plain: Buffer): Content[] {
  return readParts(plain, parameterOf(headerOf(content, 'content-type'), 'boundary')).map((part) => ({
    headers: headerLines(part.headers.raw),
    body: part.content,
    form: 'whole',
  }));
}

function collect(compare: (note: Note) => void): Change[] {
  const changes: Change[] = [];
  let count = 0;
  compare((path, before, after) => {
    if (++count <= MAX_CHANGES) changes.push({ path, before, after });
  });
  if (count > MAX_CHANGES)
    changes.push({ path: 'further changes', before: undefined, after: `${count - MAX_CHANGES}` });
  return changes;
}

function parametersOf(query: string): Map<string, string[]> {
  return groupBy(query.split('&').filter(Boolean), (pair) => {
    const [name = '', ...value] = pair.split('=');
    return [formDecode(name), formDecode(value.join('='))];
  });
}

/** Shows both bodies from just before the place where they part. */
function diffBytes(before: Content, was: Buffer, after: Content, is: Buffer, note: Note): void {
  let same = 0;
  while (same < was.length && was[same] === is[same]) same++;
  const from = same > 4 * CONTEXT ? same - CONTEXT : 0;
  const excerpt = (content: Content, bytes: Buffer): string | undefined => {
    if (bytes.length === 0) return undefined;
    const part = bytes.subarray(from);
    const text = part.includes(0) ? `${bytes.length} bytes: ${part.toString('hex', 0, 200)}` : bodyText(content, part);
    return from > 0 ? `…${text}` : text;
  };
  note('body', excerpt(before, was), excerpt(after, is));
}
