import { createContext, Script } from 'node:vm';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { Fault } from '../../message/fault.ts';
import type { Resource } from '../../message/resource.ts';
import { useClock } from './clock.ts';
import { isProgram, toJavaScript } from './code.ts';
import { e4xGlobals } from './e4x.ts';
import { javaClasses, javaGlobals, type Run } from './java.ts';
import { addJavaStringMethods } from './java-strings.ts';
import { type Dialect, ScriptContext } from './script-context.ts';

export interface Program {
  /** Evaluated once, in order. */
  readonly files: readonly Resource[];
  /** Inline code, or else the name of a function in the files. */
  readonly entry: { readonly code: string } | { readonly name: string };
  /** As `<script>` names it. */
  readonly language: string;
}

export interface Result {
  readonly value: unknown;
  /** See `Run.sleep`. */
  readonly sleep: number;
}

const HELPERS = new Script(`({
  global: globalThis,
  parseJson: JSON.parse,
  watch: (promise, done, fail) => void promise.then((value) => done(value), (error) => fail(error)),
})`);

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
  /** Its code is JavaScript. */
  readonly #program: { readonly files: readonly { key: string; code: string }[]; readonly entry: Program['entry'] };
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
    const globals = { print, console, atob, btoa, mc: null, [CALL]: null };
    this.#globals = createContext(
      { ...globals, ...javaGlobals(javaClasses(current, print)), ...e4xGlobals() },
      { microtaskMode: 'afterEvaluate' },
    );
    const files = program.files.map(({ key, text }) => ({ key, ...toJavaScript(text) }));
    const entry = 'code' in program.entry ? toJavaScript(program.entry.code) : program.entry;
    // Older releases ran "js" on Rhino, and a script with E4X can only have been written for that.
    const isRhino = program.language === 'rhinoJs' || [...files, entry].some((part) => 'hasXml' in part && part.hasXml);
    useClock(this.#globals, () => current().message.clock);
    addJavaStringMethods(this.#globals, isRhino || program.language === 'nashornJs');
    this.#helpers = HELPERS.runInContext(this.#globals);
    this.#dialect = { isRhino, parseJson: this.#helpers.parseJson };
    this.#program = { files, entry };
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
    for (const { key, code } of files) evaluate(code, key);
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
