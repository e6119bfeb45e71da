/** Matches a whole host name, with `*` standing for anything. */
export function wildcardPattern(pattern: string): RegExp {
  const parts = pattern.split('*').map((part) => part.replace(/[^\w]/g, '\\$&'));
  return new RegExp(`^${parts.join('.*')}$`, 'i');
}

/** Matches `host:port`, given `host` or `host:port` with wildcards. */
export function hostPattern(pattern: string): RegExp {
  return wildcardPattern(/:[\d*]+$/.test(pattern) ? pattern : `${pattern}:*`);
}
