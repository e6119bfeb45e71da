import { createRequire } from 'node:module';

/** The part of saxon-js that is used here; it ships no types. Its nodes are opaque. */
interface Saxon {
  setLogLevel(level: number): void;
  transform(options: Record<string, unknown>): { principalResult: string | null };
  XPath: { evaluate(expression: string, context: unknown, options: Record<string, unknown>): unknown };
}

let loaded: Saxon | undefined;

/** Loading takes half a second and much memory, so it waits until something needs it. */
export function saxon(): Saxon {
  if (loaded === undefined) {
    loaded = createRequire(import.meta.url)('saxon-js') as Saxon;
    // Or it writes stack traces to standard error, past the log.
    loaded.setLogLevel(0);
  }
  return loaded;
}

/** A document in Saxon's own tree. */
export function saxonDocument(xml: string): unknown {
  return saxon().XPath.evaluate('parse-xml($xml)', null, { params: { xml } });
}

/** Such as `XPST0003`. */
export function saxonErrorCode(error: unknown): string {
  return String((error as { code?: unknown } | undefined)?.code ?? '').replace(/^Q\{.*\}/, '');
}
