import { setTimeout as delay } from 'node:timers/promises';
import { errorText } from '../../../diagnostics/error-text.ts';
import { formatPosition } from '../../../diagnostics/problems.ts';
import { bracedExpression, type Scope } from '../../../engine/scope.ts';
import { placeOf, type Source } from '../../../engine/spec/index.ts';
import { Fault } from '../../../message/fault.ts';
import type { Message } from '../../../message/message.ts';
import { payloadElement } from '../../../message/payload.ts';
import type { Resource } from '../../../message/resource.ts';
import { isBlank } from '../../../xml/escape.ts';
import type { XmlElement } from '../../../xml/tree.ts';
import { MissingImport } from '../../imports.ts';
import type { Result, Sheet } from './sheet.ts';

type Engine = typeof import('./sheet.ts');

const PATIENCE_AT_START = 15_000;

export const NO_PARAMETERS: ReadonlyMap<string, string> = new Map();

/** The stylesheet of one `xslt` or `fastXSLT` mediator. Each version of it is compiled once. */
export class Transformer {
  readonly #scope: Scope;
  readonly #resourceOf: (message: Message) => Resource;
  readonly #keysByLocation: ReadonlyMap<string, string>;
  readonly #sheets = new WeakMap<Resource, Sheet>();
  #engine!: Engine;

  constructor(scope: Scope, key: Source, keysByLocation: ReadonlyMap<string, string>) {
    this.#scope = scope;
    this.#resourceOf = scope.resourceByKey(key);
    this.#keysByLocation = keysByLocation;
    scope.readsPayload();
    scope.prepare(async () => {
      this.#engine = await import('./sheet.ts');
      if (bracedExpression(key) === undefined) await this.#preload(key);
    });
  }

  transform(message: Message, source: XmlElement, parameters: ReadonlyMap<string, string>): Result | Promise<Result> {
    const resource = this.#resourceOf(message);
    const { host } = message;
    const fail = (error: unknown): never => {
      throw new Fault(`The stylesheet "${resource.key}" failed: ${errorText(error)}`, { cause: error });
    };
    try {
      const onMessage = (text: string): void => host.log.category('xslt').info(text, message.logFields);
      const result = this.#sheetOf(resource, (key) => host.resource(key)).transform(
        source,
        { parameters, onMessage },
        message.clock,
      );
      return result instanceof Promise ? result.catch(fail) : result;
    } catch (error) {
      return fail(error);
    }
  }

  #sheetOf(resource: Resource, find: (key: string) => Resource | undefined): Sheet {
    let sheet = this.#sheets.get(resource);
    if (!sheet?.sources.areCurrent(find)) {
      sheet = new this.#engine.Sheet(resource, find, this.#keysByLocation, this.#scope.runtime);
      this.#sheets.set(resource, sheet);
    }
    return sheet;
  }

  /** A broken stylesheet is an error to `check`. As in Synapse, a daemon deploys the artifact and faults each message. */
  async #preload(key: Source): Promise<void> {
    const scope = this.#scope;
    const { resources } = scope.compilation;
    const resource = resources.resource(key.text);
    if (resource === undefined) return;
    const subject = `the stylesheet "${key.text}"`;
    const isCheck = scope.runtime.mode === 'check';
    try {
      const sheet = this.#sheetOf(resource, (other) => resources.resource(other));
      if (isCheck) scope.problems.info('note', placeOf(key), `${subject} ${routeOf(sheet)}`);
      if (sheet.whySaxon === undefined) return;
      if (isCheck) await sheet.compileForSaxon();
      else await this.#compileAhead(sheet, key.text);
    } catch (error) {
      const isMissing = error instanceof MissingImport;
      const text = `${subject} cannot run: ${errorText(error)}`;
      if (isCheck && !isMissing) scope.error('invalid-value', text, undefined, placeOf(key));
      else scope.warn(isMissing ? 'unresolved' : 'invalid-value', text, undefined, placeOf(key));
    }
  }

  /** A start waits a while, so that a server that says it is ready answers at once. A later deployment does not. */
  async #compileAhead(sheet: Sheet, key: string): Promise<void> {
    const scope = this.#scope;
    let isDeployed = true;
    scope.onDispose(() => {
      isDeployed = false;
    });
    const compiling = sheet
      .compileInBackground(() => isDeployed)
      .catch((error: unknown) => scope.log.warn(`The stylesheet "${key}" cannot run: ${errorText(error)}`));
    const { mode, configuration } = scope.runtime;
    const isStarting = mode === 'run' && configuration.artifacts.length === 0;
    if (isStarting) await Promise.race([compiling, delay(PATIENCE_AT_START, undefined, { ref: false })]);
  }
}

function routeOf({ whySaxon }: Sheet): string {
  if (whySaxon === undefined) return 'runs on the built-in compiler, as it keeps to XSLT 1.0';
  return `runs on Saxon, which is slower: ${whySaxon.message}${whySaxon.at?.file ? ` (${formatPosition(whySaxon.at)})` : ''}`;
}

/** A result as the one element that can stand in a message. Text is wrapped. */
export function resultElement(result: Result): XmlElement {
  if (typeof result === 'string') return payloadElement('text', result);
  const elements = result.elements();
  const hasText = result.children.some((child) => child.kind === 'text' && !isBlank(child.value));
  if (elements.length === 1 && !hasText) return elements[0]!;
  const found = hasText ? 'text outside any element; for text, use <xsl:output method="text"/>' : `${elements.length}`;
  throw new Fault(`A stylesheet must write one root element, but wrote ${found}`);
}
