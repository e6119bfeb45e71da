import { percentDecode } from '../../platform/percent.ts';

/** The values of a template's variables, or undefined when the request does not fit it. */
export type TemplateMatcher = (path: string, query: string) => Map<string, string> | undefined;

type Piece = string | { readonly name: string | undefined; readonly spansSlashes: boolean };

export function withoutTrailingSlashes(path: string): string {
  let end = path.length;
  while (path[end - 1] === '/') end--;
  return path.slice(0, end);
}

/** Compiles a resource's `uri-template`. Matching never backtracks, so its time is linear in the request's length. */
export function compileTemplateMatcher(template: string): TemplateMatcher {
  if (/[{}]/.test(template.replace(/\{[^{}]+\}/g, ''))) throw new Error(`the braces in "${template}" do not pair up`);
  const optional = [...template.matchAll(/\{[?&]([^}]*)\}/g)].flatMap(([, names]) => names!.split(','));
  const [pathPart = '', ...queryPart] = template.replace(/\{[?&][^}]*\}/g, '').split('?');
  const pieces = piecesOf(
    withoutTrailingSlashes(pathPart.startsWith('/') ? pathPart : `/${pathPart}`).replace(/\/\*$/, '{/*}'),
  );
  const required = queryPart
    .join('?')
    .split('&')
    .filter((pair) => pair && pair !== '*');
  const conditions = required.map(queryCondition);
  return (path, query) => {
    const values = new Map<string, string>();
    if (!matchPieces(pieces, withoutTrailingSlashes(path), values, percentDecode)) return undefined;
    if (conditions.length === 0 && optional.length === 0) return values;
    const given = new URLSearchParams(query);
    for (const name of optional) if (given.has(name)) values.set(name, given.get(name)!);
    return conditions.every((holds) => holds(given, query, values)) ? values : undefined;
  };
}

function queryCondition(pair: string): (given: URLSearchParams, query: string, values: Map<string, string>) => boolean {
  const cut = pair.indexOf('=');
  if (cut < 0 && pair.includes('{')) {
    const whole = piecesOf(pair, true);
    return (_given, query, values) => matchPieces(whole, query, values, percentDecode);
  }
  if (cut < 0) return (given) => given.has(pair);
  const name = pair.slice(0, cut);
  const pieces = piecesOf(pair.slice(cut + 1), true);
  return (given, _query, values) => given.has(name) && matchPieces(pieces, given.get(name)!, values, String, true);
}

function piecesOf(template: string, isQuery = false): Piece[] {
  return template.split(/(\{[^}]*\}|\*$)/).flatMap((part): Piece[] => {
    if (part === '{/*}') return [{ name: '/', spansSlashes: true }];
    if (part === '*') return [{ name: undefined, spansSlashes: true }];
    const [, operator, list] = /^\{([+#./;]?)(.*)\}$/.exec(part) ?? [];
    if (list === undefined) return part ? [part] : [];
    return list.split(',').flatMap((name, index) => {
      const lead = operator === ';' ? `;${name}=` : operator === '.' || operator === '/' ? operator : index ? ',' : '';
      const variable = { name, spansSlashes: isQuery || operator === '+' || operator === '#' };
      return lead ? [lead, variable] : [variable];
    });
  });
}

function matchPieces(
  pieces: readonly Piece[],
  text: string,
  values: Map<string, string>,
  decode: (text: string) => string,
  allowsEmpty = false,
): boolean {
  let at = 0;
  for (const [index, piece] of pieces.entries()) {
    if (typeof piece === 'string') {
      if (!text.startsWith(piece, at)) return false;
      at += piece.length;
      continue;
    }
    if (piece.name === undefined) return true;
    if (piece.name === '/') return at === text.length || text[at] === '/';
    const end = variableEnd(text, at, piece.spansSlashes, pieces[index + 1], index + 2 === pieces.length);
    const value = text.slice(at, end);
    if (end < at || (!value && !allowsEmpty) || (!piece.spansSlashes && value.includes('/'))) return false;
    values.set(piece.name, decode(value));
    at = end;
  }
  return at === text.length;
}

function variableEnd(
  text: string,
  from: number,
  spansSlashes: boolean,
  next: Piece | undefined,
  isNextLast: boolean,
): number {
  if (typeof next === 'string') return isNextLast ? text.length - next.length : text.indexOf(next, from + 1);
  const slash = spansSlashes ? -1 : text.indexOf('/', from);
  return slash < 0 ? text.length : slash;
}
