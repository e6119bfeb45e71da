import { realpathSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { errorText } from '../../diagnostics/error-text.ts';
import { type Position, type Problems, startOf } from '../../diagnostics/problems.ts';
import type { Catalog } from '../../engine/catalog.ts';
import type { MediatorSpec } from '../../engine/define.ts';
import type { Mediator, MediatorFactory, MediatorSerializer } from '../../engine/extensions/api.ts';
import { withinLimit } from '../../engine/extensions/calls.ts';
import { instantiate, type UserClass } from '../../engine/extensions/classes.ts';
import { isDeclaration } from '../../extension/declaration.ts';
import { declaredSpec } from '../../extension/declared-spec.ts';
import { factorySpec } from '../../extension/factory-spec.ts';
import { isNcName } from '../../xml/names.ts';
import type { Discovery, FoundModule } from './discovery.ts';
import { importModule } from './importing.ts';

const IMPORT_LIMIT = 60_000;
const FACTORY = { noun: 'a mediator factory', methods: ['getTagQName()', 'createMediator(element, loader)'] };

function has(value: unknown, method: string): boolean {
  return typeof (Object(value) as Record<string, unknown>)[method] === 'function';
}

/** The first place in the stack that is in the module itself, or for a syntax error in any file. */
function placeOfError(error: unknown, file: string): Position {
  const stack = String((error as Error | undefined)?.stack);
  for (const [, where, line, column = 1] of stack.matchAll(/(file:\/\/[^\s)]*?|\/[^:()\n]*):(\d+)(?::(\d+))?\)?$/gm)) {
    const path = where!.startsWith('file:') ? fileURLToPath(where!) : where!;
    const isOwn = path === realpathSync(file);
    if (isOwn || (error instanceof SyntaxError && path.endsWith('ts'))) {
      return { file: isOwn ? file : path, line: Number(line), column: Number(column) };
    }
  }
  return startOf(file);
}

/** Imports what was found, and adds to the catalog the classes and elements that it exports. */
export class Registration {
  readonly #catalog: Catalog;
  readonly #problems: Problems;
  readonly #seen = new Set<unknown>();
  readonly #declaredIn = new Map<string, string>();
  readonly #serializers = new Map<string, MediatorSerializer>();

  constructor(catalog: Catalog, problems: Problems) {
    this.#catalog = catalog;
    this.#problems = problems;
  }

  async add({ modules, listedClasses }: Discovery): Promise<void> {
    for (const found of modules) {
      try {
        this.#addModule(found, await withinLimit(importModule(found.file), IMPORT_LIMIT));
      } catch (error) {
        // Node keeps the place of a syntax error in an ES module to itself.
        const isPlaceless = error instanceof SyntaxError && found.file.endsWith('js');
        const hint = isPlaceless ? 'Run "node --check" on the file to see the line.' : undefined;
        const text = `the extension cannot be loaded: ${errorText(error)}`;
        this.#problems.error('start-failed', placeOfError(error, found.file), text, hint);
      }
    }
    for (const { name: className, at } of listedClasses) {
      const { classes } = this.#catalog;
      if (!classes.has(className)) instantiate(classes, { className, role: FACTORY, at }, this.#problems);
    }
  }

  #addModule({ file, pathName }: FoundModule, exports: Record<string, unknown>): void {
    // A CommonJS module's exports arrive inside its default export.
    const inner = typeof exports.default === 'object' ? (exports.default as Record<string, unknown> | null) : null;
    const main = inner?.default ?? exports.default;
    if (typeof main === 'function' && pathName && !Object.hasOwn(main, 'className')) {
      this.#addClass(pathName, main as UserClass, file);
    }
    for (const value of [...Object.values(exports), ...Object.values(inner ?? {})]) {
      if (this.#seen.has(value)) continue;
      this.#seen.add(value);
      if (typeof value === 'function') this.#addFunction(value as UserClass, file);
      else if (typeof value === 'object' && value) this.#addObject(value, file);
    }
  }

  #addFunction(Class: UserClass & { className?: unknown }, file: string): void {
    if (Object.hasOwn(Class, 'className')) this.#addClass(String(Class.className), Class, file);
    const { prototype } = Class;
    if (has(prototype, 'getTagQName') || has(prototype, 'getMediatorClassName')) this.#addObject(new Class(), file);
  }

  #addClass(name: string, Class: UserClass, file: string): void {
    const { classes } = this.#catalog;
    if (!classes.has(name)) {
      classes.set(name, Class);
      this.#declaredIn.set(name, file);
    } else if (classes.get(name) !== Class) {
      const text = `the class "${name}" is already declared in ${this.#declaredIn.get(name)}`;
      this.#problems.error('duplicate', startOf(file), text, 'Remove or rename one.');
    }
  }

  #addObject(value: object, file: string): void {
    if (isDeclaration(value)) this.#addSpec(declaredSpec(value), file);
    if (has(value, 'getTagQName') && has(value, 'createMediator')) {
      const serializerFor = (mediator: Mediator): MediatorSerializer | undefined => this.#serializerFor(mediator);
      this.#addSpec(factorySpec(value as MediatorFactory, serializerFor), file);
    }
    if (has(value, 'getMediatorClassName') && has(value, 'serializeMediator')) {
      this.#serializers.set((value as MediatorSerializer).getMediatorClassName(), value as MediatorSerializer);
    }
  }

  #serializerFor({ constructor: Class }: Mediator): MediatorSerializer | undefined {
    const declared = [...this.#catalog.classes].filter(([, candidate]) => candidate === Class).map(([name]) => name);
    return [...declared, Class.name].map((name) => this.#serializers.get(name)).find(Boolean);
  }

  #addSpec(spec: MediatorSpec, file: string): void {
    const { element, namespace } = spec;
    if (typeof element !== 'string' || !isNcName(element)) throw new Error(`"${element}" is not an element's name`);
    const isTaken = [...this.#catalog.mediators.values()].some(
      (other) => other.element === element && other.namespace === namespace,
    );
    if (!isTaken) this.#catalog.addMediator(spec);
    else this.#problems.error('duplicate', startOf(file), `<${element}> already exists`, 'Give it another namespace.');
  }
}
