import { setTimeout as sleep } from 'node:timers/promises';
import { formatPosition } from '../../diagnostics/problems.ts';
import { defineMediator } from '../../engine/define.ts';
import { extensionStep } from '../../engine/extensions/calls.ts';
import { Context } from '../../engine/extensions/context.ts';
import type { Scope } from '../../engine/scope.ts';
import { attr, child, content, type Fields, placeOf } from '../../engine/spec/index.ts';
import { doNothing } from '../../engine/step.ts';
import type { Message } from '../../message/message.ts';
import { memoize } from '../../platform/memoize.ts';
import { fixedResource } from '../resources.ts';
import type { Flaw } from './code.ts';
import type { Program, Realm } from './realm.ts';

const LANGUAGES = ['js', 'nashornJs', 'rhinoJs', 'javascript', 'groovy', 'rb', 'py'] as const;
const OTHERS: Partial<Record<(typeof LANGUAGES)[number], string>> = { groovy: 'Groovy', rb: 'Ruby', py: 'Python' };

const includeShape = { key: attr.key('The local entry or registry resource that holds it.').required() };

const shape = {
  language: attr.choice(LANGUAGES, 'Only the kinds of JavaScript run.').required(),
  key: attr.key('The local entry or registry resource that holds the script.'),
  function: attr.name('The function of that script to call with `mc`; `mediate` when absent.'),
  includes: child.list('include', includeShape, 'A script to evaluate first.'),
  code: content.text('Inline code, which has the global `mc`.'),
  xml: content.xml('Refused: code with XML in it goes in a CDATA section.'),
};

type ScriptFields = Fields<typeof shape>;

export const script = defineMediator({
  element: 'script',
  summary: 'Runs JavaScript on the message. A result of `false` stops the flow.',
  shape,
  compile(fields, scope) {
    if (!checkForm(fields, scope)) return doNothing;
    scope.readsPayload();
    const realmFor = realms(fields, scope);
    const name = `The script at ${formatPosition(scope.at)}`;
    const waits = scope.runtime.mode === 'run';
    return extensionStep({ name, readsPayload: false }, (context) => {
      const message = Context.messageOf(context);
      const result = realmFor(message).run(message);
      const goesOn = result.value !== false;
      return result.sleep > 0 && waits ? sleep(result.sleep, goesOn) : goesOn;
    });
  },
});

function checkForm(fields: ScriptFields, scope: Scope): boolean {
  const { language, key, code, xml, function: name } = fields;
  if (OTHERS[language]) {
    const hint = 'Port it to JavaScript (docs/scripts.md), or to an extension in lib/.';
    scope.error('unsupported', `scripts in ${OTHERS[language]} are not supported`, hint, placeOf(fields, 'language'));
    return false;
  }
  if (xml[0]) {
    scope.error('invalid-value', '<script> holds an element', 'Put the code in a CDATA section.', placeOf(xml[0]));
    return false;
  }
  if (!key && code === undefined) scope.warn('no-effect', '<script> has no code and no "key"');
  if (key && code !== undefined) scope.warn('no-effect', 'the inline code has no effect beside "key"', 'Remove one.');
  if (!key && name) scope.warn('no-effect', '"function" has no effect without "key"', 'Remove it.');
  if (key && name && !/^[\p{ID_Start}$_][\p{ID_Continue}$]*$/u.test(name)) {
    scope.error('invalid-value', `"${name}" is not the name of a function`, undefined, placeOf(fields, 'function'));
  }
  return true;
}

/** A script gets a new realm whenever one of its files has changed. */
function realms(fields: ScriptFields, scope: Scope): (message: Message) => Realm {
  const { key, code = '', function: name = 'mediate', language } = fields;
  const keys = [...fields.includes.map((include) => include.key), ...(key ? [key] : [])];
  const lookups = keys.map((source) => scope.resourceByKey(source));
  const entry = key ? { name } : { code };
  const slotOf = memoize((): { files?: Program['files']; realm?: Realm } => ({}), 32);
  const { scriptTime } = scope.runtime.limits;
  let create: (program: Program) => Realm;
  scope.prepare(async () => {
    const [{ Realm }, { findFlaw }] = await Promise.all([import('./realm.ts'), import('./code.ts')]);
    create = (program) => new Realm(program, scriptTime);
    const inline = key ? undefined : findFlaw(code, true);
    if (inline) reportInline(inline, scope);
    for (const source of keys) {
      const resource = fixedResource(source, scope);
      const flaw = resource && findFlaw(resource.text, false);
      if (flaw) scope.error(flaw.code, `"${source.text}", line ${flaw.line}: ${flaw.text}`, flaw.hint, placeOf(source));
    }
  });
  return (message) => {
    const files = lookups.map((lookup) => lookup(message));
    const slot = slotOf(files.map((file) => file.key).join('\n'));
    if (!slot.realm || files.some((file, index) => file !== slot.files![index])) {
      slot.realm = create({ files, entry, language });
      slot.files = files;
    }
    return slot.realm;
  };
}

function reportInline({ code, text, hint, line }: Flaw, scope: Scope): void {
  const { at } = scope;
  scope.error(code, text, hint, line === 1 ? at : { file: at.file, line: at.line + line - 1, column: 1 });
}
