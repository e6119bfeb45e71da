import { parseTemplate } from 'url-template';
import type { Message } from '../../message/message.ts';
import { valueText } from '../../message/values.ts';
import { percentDecode } from '../../platform/percent.ts';

const LEGACY = 'legacy-encoding:';
const EXPRESSION = /\{[+#./;?&]?([^{}]*)\}/g;

/** The variables of an RFC 6570 template. */
export function templateVariables(template: string): string[] {
  return [...template.matchAll(EXPRESSION)].flatMap(([, list]) =>
    list!.split(',').map((name) => name.replace(/[:*].*/, '')),
  );
}

export function isTemplateVariable(name: string): boolean {
  return name.startsWith('uri.var.') || name.startsWith('query.param.');
}

/** Compiles an HTTP endpoint's template. Its variables are the properties named `uri.var.*` and `query.param.*`. */
export function compileUriTemplate(written: string): (message: Message) => string {
  const isLegacy = written.startsWith(LEGACY);
  const bare = isLegacy ? written.slice(LEGACY.length) : written;
  if (/[{}]/.test(bare.replace(EXPRESSION, ''))) throw new Error(`the braces in "${written}" do not pair up`);
  // A variable at the start holds a base URL, whose slashes must survive.
  const template = parseTemplate(bare.replace(isLegacy ? /\{(?=\w)/g : /^\{(?=\w)/, '{+'));
  const names = templateVariables(bare).filter(isTemplateVariable);
  if (!bare.includes('{')) {
    const fixed = template.expand({});
    return () => fixed;
  }
  return (message) => {
    const values: Record<string, string> = Object.create(null);
    for (const name of names) {
      const value = message.properties.get(name);
      if (value !== undefined) values[name] = isLegacy ? percentDecode(valueText(value)) : valueText(value);
    }
    return template.expand(values);
  };
}
