/** Remembers what `build` gives for recent keys. Keys may come from messages, so their number and length are bounded. */
export function memoize<T>(build: (key: string) => T, most = 256): (key: string) => T {
  const built = new Map<string, T>();
  return (key) => {
    if (built.has(key)) return built.get(key) as T;
    const value = build(key);
    if (built.size >= most) built.delete(built.keys().next().value!);
    if (key.length <= 4096) built.set(key, value);
    return value;
  };
}
