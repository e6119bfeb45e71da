import { errorText } from '../diagnostics/error-text.ts';
import { compileJsonPath, type JsonLocation, type JsonPath } from '../json/path/json-path.ts';
import type { JsonValue } from '../json/value.ts';
import { isToken } from '../transports/http/wire/syntax.ts';
import type { XmlDocument } from '../xml/tree.ts';
import { XPathCompiler } from '../xml/xpath/compiler.ts';
import { parseXPath } from '../xml/xpath/parser.ts';
import type { StepSyntax, Syntax } from '../xml/xpath/syntax.ts';
import { Context, type Evaluate, type NodeSet, type XPathNode } from '../xml/xpath/values.ts';

/** Parts of messages, as `[replay] redact` and `--ignore` name them. */
export class Selectors {
  /** In lower case, as are the parameters. */
  readonly headers = new Set<string>();
  readonly parameters = new Set<string>();
  readonly #jsonPaths: JsonPath[] = [];
  readonly #xPaths: Evaluate<NodeSet>[] = [];

  /** Throws an error that names the entry at fault. */
  constructor(entries: readonly string[] = []) {
    for (const entry of entries) {
      try {
        this.#add(entry);
      } catch (cause) {
        throw new Error(`${JSON.stringify(entry)}: ${errorText(cause)}`, { cause });
      }
    }
  }

  get hasJson(): boolean {
    return this.#jsonPaths.length > 0;
  }

  get hasXml(): boolean {
    return this.#xPaths.length > 0;
  }

  inJson(root: JsonValue): JsonLocation[] {
    return this.#jsonPaths.flatMap((path) => path.locate(root) ?? []);
  }

  inXml(document: XmlDocument): XPathNode[] {
    return this.#xPaths.flatMap((path) => path(document, new Context()));
  }

  #add(entry: string): void {
    if (entry.startsWith('$')) {
      this.#jsonPaths.push(compileJsonPath(entry));
    } else if (/^\(*\//.test(entry)) {
      const code = new XPathCompiler({ namespace: () => undefined }).compile(byLocalNames(parseXPath(entry)));
      if (code.type !== 'nodes') throw new Error('the XPath does not select nodes');
      this.#xPaths.push(code.evaluate);
    } else if (/^\?./.test(entry)) {
      this.parameters.add(entry.slice(1).toLowerCase());
    } else if (isToken(entry)) {
      this.headers.add(entry.toLowerCase());
      this.parameters.add(entry.toLowerCase());
    } else {
      throw new Error('expected a header name, a ?parameter, a $.json.path or an //xml/path');
    }
  }
}

/** Makes each name match in any namespace, so that a path cannot miss a secret for want of a prefix. */
function byLocalNames(syntax: Syntax): Syntax {
  switch (syntax.kind) {
    case 'path': {
      const from = typeof syntax.from === 'string' ? syntax.from : byLocalNames(syntax.from);
      return { ...syntax, from, steps: syntax.steps.map(inAnyNamespace) };
    }
    case 'filter':
      return { ...syntax, source: byLocalNames(syntax.source), predicates: syntax.predicates.map(byLocalNames) };
    case 'binary':
      return { ...syntax, left: byLocalNames(syntax.left), right: byLocalNames(syntax.right) };
    case 'negate':
      return { ...syntax, operand: byLocalNames(syntax.operand) };
    case 'call':
      return { ...syntax, args: syntax.args.map(byLocalNames) };
    default:
      return syntax;
  }
}

function inAnyNamespace({ axis, test, predicates }: StepSyntax): StepSyntax {
  const own = predicates.map(byLocalNames);
  if (test.kind !== 'name') return { axis, test, predicates: own };
  const named = test.localName === '*' ? [] : [parseXPath(`local-name() = '${test.localName}'`)];
  return { axis, test: { kind: 'name', prefix: '', localName: '*' }, predicates: [...named, ...own] };
}
