import { createContext, Script } from 'node:vm';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { Fault } from '../../message/fault.ts';
import type { Resource } from '../../message/resource.ts';
import { isProgram } from './code.ts';
import { bytesOf, javaClasses, javaGlobals, type Run } from './java.ts';
import { type Dialect, ScriptContext } from './script-context.ts';

export interface Program {
  /** Evaluated once, in order. */
  readonly files: readonly Resource[];
  /** Inline code, or else the name of a function in the files. */
  readonly entry: { readonly code: string } | { readonly name: string };
  readonly isRhino: boolean;
}

export interface Result {
  readonly value: unknown;
  /** See `Run.sleep`. */
  readonly sleep: number;
}

// Time and chance come from the message, so that `verify` can repeat a run. Strings get Java's commonest methods.
const PRELUDE = new Script(`(now, random, bytesOf) => {
  Math.random = random;
  Date.now = now;
  globalThis.Date = new Proxy(Date, {
    construct: (target, given, derived) => Reflect.construct(target, given.length ? given : [now()], derived),
    apply: (target) => String(new target(now())),
  });
  const methods = {
    equals(other) { return other != null && String(this) === other.valueOf(); },
    equalsIgnoreCase(other) { return other != null && this.toLowerCase() === String(other).toLowerCase(); },
    contains(part) { return this.includes(part); },
    isEmpty() { return this.length === 0; },
    getBytes(charset) { return bytesOf(String(this), charset); },
    getAddress() { return String(this); },
  };
  for (const name in methods) {
    Object.defineProperty(String.prototype, name, { value: methods[name], writable: true, configurable: true });
  }
  return { global: globalThis, parseJson: JSON.parse, watch: (promise, done, fail) => void promise.then((v) => done(v), (e) => fail(e)) };
}`);

// Only what runs inside runInContext has a time limit, so each call goes through this.
const CALL = '__myelinCall';
const CALLER = new Script(`${CALL}()`);

interface Helpers {
  /** Deleting from the object that the context was made of leaves a copy here. */
  readonly global: Record<string, unknown>;
  parseJson(text: string): unknown;
  watch(promise: unknown, done: (value: unknown) => void, fail: (error: unknown) => void): void;
}

/** One script's own global object. It keeps scripts apart from each other, and is no security boundary. */
export class Realm {
  readonly #globals: Record<string, unknown>;
  readonly #helpers: Helpers;
  readonly #dialect: Dialect;
  readonly #program: Program;
  readonly #options: { timeout?: number };
  #entry: ((mc: ScriptContext) => unknown) | undefined;
  #lastingGlobals: ReadonlySet<string> | undefined;
  #run: Run | undefined;

  constructor(program: Program, timeLimit: number) {
    const current = (): Run => this.#run!;
    const at =
      (level: 'debug' | 'info' | 'warn' | 'error') =>
      (...parts: unknown[]) => {
        const { host, logFields } = current().message;
        host.log.category('script')[level](parts.map(String).join(' '), logFields);
      };
    const print = at('info');
    const console = { log: print, info: print, debug: at('debug'), warn: at('warn'), error: at('error') };
    const globals = { print, console, atob, btoa, mc: null, [CALL]: null, ...javaGlobals(javaClasses(current, print)) };
    this.#globals = createContext(globals, { microtaskMode: 'afterEvaluate' });
    const now = (): number => current().message.clock.now();
    this.#helpers = PRELUDE.runInContext(this.#globals)(now, () => current().message.clock.random(), bytesOf);
    this.#dialect = { isRhino: program.isRhino, parseJson: this.#helpers.parseJson };
    this.#program = program;
    this.#options = timeLimit ? { timeout: timeLimit } : {};
  }

  run(message: FlowMessage): Result {
    const outer = { run: this.#run, mc: this.#globals.mc };
    const run = { message, sleep: 0 };
    const mc = new ScriptContext(message, this.#dialect);
    this.#run = run;
    this.#globals.mc = mc;
    try {
      this.#entry ??= this.#load();
      const value = this.#call(this.#entry, mc);
      return { value, sleep: run.sleep };
    } catch (error) {
      if ((error as NodeJS.ErrnoException | undefined)?.code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
      throw new Error(`it ran past the ${this.#options.timeout} ms that limits.script_time allows`);
    } finally {
      this.#run = outer.run;
      this.#globals.mc = outer.mc;
      if (!outer.run) this.#forgetGlobals();
    }
  }

  #load(): (mc: ScriptContext) => unknown {
    const { files, entry } = this.#program;
    const evaluate = (code: string, filename: string): unknown =>
      new Script(code, { filename }).runInContext(this.#globals, this.#options);
    for (const { key, text } of files) evaluate(text, key);
    if ('name' in entry) {
      const found = evaluate(`typeof ${entry.name} === 'function' && ${entry.name}`, 'script');
      if (!found) throw new Fault(`The script "${files.at(-1)!.key}" has no function "${entry.name}"`);
      return found as () => unknown;
    }
    this.#lastingGlobals = new Set(Object.keys(this.#globals));
    // A direct eval gives the value of the last statement, and keeps each run's variables to that run.
    const body = isProgram(entry.code) ? `return eval(${JSON.stringify(entry.code)})` : entry.code;
    return evaluate(`(function () {${body}\n})`, 'script') as () => unknown;
  }

  /** A script has no timers or I/O, so a promise that it returns has settled once its microtasks have run. */
  #call(entry: (mc: ScriptContext) => unknown, mc: ScriptContext): unknown {
    let result: (() => unknown) | undefined;
    const done = (value: unknown): void => {
      result = () => value;
    };
    const fail = (error: unknown): void => {
      result = () => {
        throw error;
      };
    };
    this.#globals[CALL] = (): void => {
      const value = entry(mc);
      if (typeof (value as Promise<unknown> | undefined)?.then === 'function') this.#helpers.watch(value, done, fail);
      else done(value);
    };
    CALLER.runInContext(this.#globals, { ...this.#options, displayErrors: false });
    if (!result) throw new Error('it returned a promise that never settles');
    return result();
  }

  /** What inline code assigned without `var` must not reach the next message. */
  #forgetGlobals(): void {
    if (!this.#lastingGlobals) return;
    for (const name in this.#globals) if (!this.#lastingGlobals.has(name)) delete this.#helpers.global[name];
  }
}
