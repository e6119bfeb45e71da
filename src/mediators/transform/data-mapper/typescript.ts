import { transform } from 'esbuild';
import { parseJson } from '../../../json/reader.ts';
import type { JsonObject } from '../../../json/value.ts';
import type { Resource } from '../../../message/resource.ts';
import { TextCursor } from '../../../platform/text-cursor.ts';
import type { MappingSource } from './mapping.ts';
import { headingOf, type Schema, type Structure } from './schema.ts';

/** Does what a project's build does: makes the script and both schemas from the editor's TypeScript. */
export async function readTypeScriptMapping(source: Resource, utilities: Resource | undefined): Promise<MappingSource> {
  const [mapping, helpers] = await Promise.all([asFunction(source), utilities ? asFunction(utilities) : '() => ({})']);
  const script = `var mapFunction = (${mapping})((name) => {
    if (!/dm-utils/.test(name)) throw new Error('a mapping can import only ./dm-utils, not ' + name);
    return { ...(${helpers})(), getPropertyValue: (scope, key) => DM_PROPERTIES[scope][key] };
  });`;
  return { name: source.key, script, input: schemaOf(source, 'inputType'), output: schemaOf(source, 'outputType') };
}

/** A function of `require` that gives the module's mapFunction, or else its exports. */
async function asFunction({ text, key }: Resource): Promise<string> {
  const { code } = await transform(text, { loader: 'ts', format: 'cjs', sourcefile: key, logLevel: 'silent' });
  return `function (require) { var module = {};\n${code}\nreturn typeof mapFunction === 'function' ? mapFunction : module.exports; }`;
}

const COMMENT = /\/\*.*?\*\/|\/\/[^\r\n]*/gs;
const NAME = /[\p{L}\p{N}_$]+/uy;

/** The interface that follows a comment such as `inputType : "XML"`. */
function schemaOf({ text, key }: Resource, marker: string): Schema {
  const comment = [...text.matchAll(COMMENT)].find(([each]) => each.includes(marker));
  const rest = text.slice(comment?.index ?? text.length).replace(COMMENT, ' ');
  const name = /^\s*(?:export\s+)?interface\s+([^\s{]+)/.exec(rest)?.[1];
  if (!comment || !name) throw new Error(`"${key}" has no interface after a comment with ${marker}`);
  const heading: JsonObject = new Map();
  for (const [, field, value] of comment[0].matchAll(/(\w+)\s*:\s*("[^"]*"|\[.*\])/g))
    heading.set(field!, parseJson(value!, { lenient: true }));
  return { ...headingOf(heading), root: new InterfaceReader(text.replace(COMMENT, ' '), key).named(name) };
}

class InterfaceReader {
  readonly #text: string;
  readonly #key: string;
  readonly #read = new Map<string, Structure>();

  constructor(text: string, key: string) {
    this.#text = text;
    this.#key = key;
  }

  named(name: string): Structure {
    const known = this.#read.get(name);
    const declaration = [...this.#text.matchAll(/\binterface\s+([^\s{]+)\s*\{/g)].find((found) => found[1] === name);
    if (known || !declaration) return known ?? { type: name, isArray: false, members: new Map() };
    // Entered first, since an interface may hold itself.
    const structure = { type: 'object', isArray: false, members: new Map<string, Structure>() };
    this.#read.set(name, structure);
    const cursor = new TextCursor(
      this.#text,
      (reason) => new Error(`${reason} in the interface ${name} of "${this.#key}"`),
    );
    cursor.at = declaration.index + declaration[0].length;
    this.#members(cursor, structure.members);
    return structure;
  }

  #members(cursor: TextCursor, members: Map<string, Structure>): Map<string, Structure> {
    while (!cursor.take('}')) {
      const name = cursor.quoted() ?? cursor.token(NAME)?.[0] ?? cursor.expected('a name');
      cursor.take('?');
      cursor.expect(':');
      members.set(name, this.#type(cursor));
      cursor.token(/[;,]/y);
    }
    return members;
  }

  /** Of a union, the first type that is not null. */
  #type(cursor: TextCursor): Structure {
    let structure: Structure;
    if (cursor.take('{')) structure = { type: 'object', isArray: false, members: this.#members(cursor, new Map()) };
    else if (cursor.take('(')) {
      structure = this.#type(cursor);
      cursor.expect(')');
    } else
      structure = this.named(
        cursor.quoted() === undefined ? (cursor.token(NAME)?.[0] ?? cursor.expected('a type')) : 'string',
      );
    if (cursor.token(/(?:\[\])+/y)) structure = { ...structure, isArray: true };
    const other = cursor.take('|') ? this.#type(cursor) : structure;
    return structure.type === 'null' ? other : structure;
  }
}
