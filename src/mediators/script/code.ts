import { compileFunction, Script } from 'node:vm';
import { errorText } from '../../diagnostics/error-text.ts';
import type { ProblemCode } from '../../diagnostics/problems.ts';
import { javaClasses } from './java.ts';

/** Why code cannot run. `line` counts from the start of the code. */
export interface Flaw {
  readonly code: ProblemCode;
  readonly text: string;
  readonly hint: string | undefined;
  readonly line: number;
}

const JAVA_CLASSES = Object.keys(javaClasses(undefined as never, () => {}));
const LITERALS = /\/\/.*|\/\*[\s\S]*?\*\/|'(?:[^'\\\n]|\\.)*'|"(?:[^"\\\n]|\\.)*"|`(?:[^`\\]|\\[\s\S])*`/g;
const E4X = /(?:[(=,]|\breturn)\s*<[A-Za-z_{>]|[\w)\]]\.\.[\w*@]|\.@\w|[\w*]::[\w*]|\bdefault\s+xml\s+namespace\b/;
const JAVA_NAME =
  /(?<![\w$.])(?:Packages\.([\w.]+)|(javax?\.(?:[a-z]\w*\.)+[A-Z]\w*)|((?:org|com)\.(?:[a-z]\w*\.)+[A-Z]\w*)(?=\s*[(.]))/g;
const JAVA_TYPE = /\bJava\.type\(\s*['"]([^'"]+)['"]/g;
const JAVA_IMPORT = /(?<![\w$.])(?:import(?:Package|Class)|new\s+(?:JavaImporter|XMLList|XML))\s*\(/;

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

export function findFlaw(code: string, mayReturn: boolean): Flaw | undefined {
  const lineAt = (index: number): number => code.slice(0, index).split('\n').length;
  const bare = code.replace(LITERALS, (literal) => literal.replace(/[^\n]/g, ' '));
  const options = { filename: 'script' };
  const error = syntaxErrorOf(() => (mayReturn ? compileFunction(code, [], options) : new Script(code, options)));
  if (error) {
    const e4x = E4X.exec(bare);
    if (e4x) return e4xFlaw(lineAt(e4x.index + e4x[0].length));
    const line = Number(/^script:(\d+)/.exec(error.stack ?? '')?.[1] ?? 1);
    const hint = /\bfor\s+each\b/.test(bare) ? 'Write "for each (x in list)" as "for (x of list)".' : undefined;
    return {
      code: hint ? 'unsupported' : 'malformed',
      text: `the script is not JavaScript: ${errorText(error)}`,
      hint,
      line,
    };
  }
  const typed = [...code.matchAll(JAVA_TYPE)].filter(({ index }) => bare[index] === 'J');
  for (const found of [...bare.matchAll(JAVA_NAME), ...typed]) {
    const name = found.slice(1).find(Boolean)!;
    if (!JAVA_CLASSES.some((known) => `${name}.`.startsWith(`${known}.`))) return javaFlaw(name, lineAt(found.index));
  }
  const imported = JAVA_IMPORT.exec(bare);
  if (!imported) return undefined;
  return (imported[0].includes('XML') ? e4xFlaw : javaFlaw.bind(undefined, undefined))(lineAt(imported.index));
}

export function e4xFlaw(line: number): Flaw {
  const hint =
    'Build XML with <payloadFactory>, or pass text to mc.setPayloadXML. Read it with xml.child.name, ' +
    'xml.descendants("name") or mc.getXpathResult. See docs/scripts.md.';
  return { code: 'unsupported', text: 'the script uses E4X, which JavaScript no longer has', hint, line };
}

function javaFlaw(name: string | undefined, line: number): Flaw {
  return {
    code: name === undefined || /^javax?\./.test(name) ? 'unsupported' : 'java-class',
    text: name === undefined ? 'the script imports Java classes' : `the script uses the Java class ${name}`,
    hint: 'docs/scripts.md lists the Java classes that have stand-ins. For others, write an extension in lib/.',
    line,
  };
}
