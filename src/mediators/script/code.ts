import { compileFunction, Script } from 'node:vm';
import { errorText } from '../../diagnostics/error-text.ts';
import type { ProblemCode } from '../../diagnostics/problems.ts';
import { type Translation, translateE4x, UnsupportedE4x } from './e4x-syntax.ts';
import { javaClasses } from './java.ts';
import { LENGTH_METHOD } from './java-strings.ts';

/** Why code cannot run. `line` counts from the start of the code. */
export interface Flaw {
  readonly code: ProblemCode;
  readonly text: string;
  readonly hint: string | undefined;
  readonly line: number;
}

const JAVA_CLASSES = Object.keys(javaClasses(undefined as never, () => {}));
const LITERALS = /\/\/.*|\/\*[\s\S]*?\*\/|'(?:[^'\\\n]|\\.)*'|"(?:[^"\\\n]|\\.)*"|`(?:[^`\\]|\\[\s\S])*`/g;
const NEW_XML = /\bnew\s+XML\s*\(/;
const OTHER_E4X = /(?<![\w$.])(?:new\s+XMLList|XML\.(?:ignore\w+|setSettings))\b/;
const JAVA_NAME =
  /(?<![\w$.])(?:Packages\.([\w.]+)|(javax?\.(?:[a-z]\w*\.)+[A-Z]\w*)|((?:org|com)\.(?:[a-z]\w*\.)+[A-Z]\w*)(?=\s*[(.]))/g;
const JAVA_TYPE = /\bJava\.type\(\s*['"]([^'"]+)['"]/g;
const JAVA_IMPORT = /(?<![\w$.])(?:import(?:Package|Class)|new\s+JavaImporter)\s*\(/;

function syntaxErrorOf(compile: () => unknown): Error | undefined {
  try {
    compile();
    return undefined;
  } catch (error) {
    return error as Error;
  }
}

/** Code with a `return` outside any function is valid only as the body of one. */
export function isProgram(code: string): boolean {
  return syntaxErrorOf(() => new Script(code)) === undefined;
}

/** The code with its strings and comments blanked out. */
function withoutLiterals(code: string): string {
  return code.replace(LITERALS, (literal) => literal.replace(/[^\n]/g, ' '));
}

function lineAt(code: string, index: number): number {
  return code.slice(0, index).split('\n').length;
}

/** Rewrites what Rhino and Nashorn add to the language. Throws an UnsupportedE4x. */
export function toJavaScript(written: string): Translation {
  const isPlain = !syntaxErrorOf(() => compileFunction(written)) && !NEW_XML.test(withoutLiterals(written));
  const { code, hasXml } = isPlain ? { code: written, hasXml: false } : translateE4x(written);
  const bare = withoutLiterals(code);
  const rename = (call: string, at: number): string => (bare[at] === '.' ? `.${LENGTH_METHOD}()` : call);
  return { code: code.replace(/(?<!\bsuper)\.length\(\)/g, rename), hasXml: hasXml || NEW_XML.test(bare) };
}

export function findFlaw(written: string, mayReturn: boolean): Flaw | undefined {
  try {
    const { code } = toJavaScript(written);
    return syntaxFlaw(code, mayReturn) ?? missingFeature(code);
  } catch (error) {
    if (error instanceof UnsupportedE4x) return e4xFlaw(error.message, lineAt(written, error.at));
    throw error;
  }
}

function syntaxFlaw(code: string, mayReturn: boolean): Flaw | undefined {
  const options = { filename: 'script' };
  const error = syntaxErrorOf(() => (mayReturn ? compileFunction(code, [], options) : new Script(code, options)));
  if (!error) return undefined;
  const line = Number(/^script:(\d+)/.exec(error.stack ?? '')?.[1] ?? 1);
  return { code: 'malformed', text: `the script is not JavaScript: ${errorText(error)}`, hint: undefined, line };
}

function missingFeature(code: string): Flaw | undefined {
  const bare = withoutLiterals(code);
  const typed = [...code.matchAll(JAVA_TYPE)].filter(({ index }) => bare[index] === 'J');
  for (const found of [...bare.matchAll(JAVA_NAME), ...typed]) {
    const name = found.slice(1).find(Boolean)!;
    if (!JAVA_CLASSES.some((known) => `${name}.`.startsWith(`${known}.`)))
      return javaFlaw(name, lineAt(code, found.index));
  }
  const imported = JAVA_IMPORT.exec(bare);
  if (imported) return javaFlaw(undefined, lineAt(code, imported.index));
  const e4x = OTHER_E4X.exec(bare);
  return e4x ? e4xFlaw(e4x[0], lineAt(code, e4x.index)) : undefined;
}

function e4xFlaw(feature: string, line: number): Flaw {
  const hint = 'docs/scripts.md lists the parts of E4X that run.';
  return { code: 'unsupported', text: `the script uses a part of E4X that is not supported: ${feature}`, hint, line };
}

function javaFlaw(name: string | undefined, line: number): Flaw {
  return {
    code: name === undefined || /^javax?\./.test(name) ? 'unsupported' : 'java-class',
    text: name === undefined ? 'the script imports Java classes' : `the script uses the Java class ${name}`,
    hint: 'docs/scripts.md lists the Java classes that have stand-ins. For others, write an extension in lib/.',
    line,
  };
}
