export interface RequestTarget {
  /** Starts with a slash, and has no dot segments. */
  readonly path: string;
  /** Without its `?`. */
  readonly query: string;
  /** The query with its `?`, or nothing. */
  readonly search: string;
}

const DOT_SEGMENT = /\/(?:\.|%2e){1,2}(?=[/;]|$)/i;

/** Splits an HTTP request's target, which is an absolute URL when the client takes this server for a forward proxy. */
export function parseTarget(target: string): RequestTarget {
  const local = target.startsWith('/') ? target : target.replace(/^[a-z]+:\/\/[^/?]*\/?|^/i, '/');
  const cut = local.indexOf('?');
  const path = cut < 0 ? local : local.slice(0, cut);
  const search = cut < 0 ? '' : local.slice(cut);
  return { path: DOT_SEGMENT.test(path) ? withoutDotSegments(path) : path, query: search.slice(1), search };
}

/** Resolved before routing, so that `/public/../admin` cannot reach past an endpoint's base path. */
function withoutDotSegments(path: string): string {
  const kept: string[] = [];
  for (const segment of path.split('/').slice(1)) {
    // Java's servers drop a segment's parameters, and so take `..;x` for `..`.
    const dots = segment.split(';', 1)[0]!.replace(/%2e/gi, '.');
    if (dots === '..') kept.pop();
    else if (dots !== '.') kept.push(segment);
  }
  return `/${kept.join('/')}`;
}
