import type { MessageHost } from '../message/host.ts';

const WHOLE_VALUE = /^(?:\$(SYSTEM|FILE):([\w.-]+)|\$\{configs\.([\w.-]+)\})/;
const SECRET = /\{wso2:vault-lookup\('([^']*)'\)\}/g;

export type Resolution = { readonly value: string } | { readonly missing: string; readonly hint: string };

/** Resolves the placeholders that artifacts may use at load. One at the very start stands for the whole value. */
export function resolvePlaceholders(text: string, host: MessageHost): Resolution {
  const [, source, name, config] = WHOLE_VALUE.exec(text) ?? [];
  if (config) {
    const hint = 'Set it as an environment variable, with -D, or in conf/file.properties.';
    return resolved(host.configValue(config), `the configuration value "${config}"`, hint);
  }
  if (source === 'SYSTEM') {
    return resolved(
      host.environmentVariable(name!),
      `the environment variable "${name}"`,
      'Set it, or add it to .env.',
    );
  }
  if (source === 'FILE') {
    return resolved(host.fileProperty(name!), `the file property "${name}"`, 'Add it to conf/file.properties.');
  }
  const unknown = [...text.matchAll(SECRET)].find(([, alias]) => host.secret(alias!) === undefined);
  if (unknown) return { missing: `the secret "${unknown[1]}"`, hint: 'Add it to [secrets] in deployment.toml.' };
  return { value: text.replace(SECRET, (_: string, alias: string) => host.secret(alias)!) };
}

/** The text after a placeholder that stands for the whole value, which is therefore lost. */
export function lostTail(text: string): string {
  return text.slice(WHOLE_VALUE.exec(text)?.[0].length ?? text.length).trim();
}

function resolved(value: string | undefined, missing: string, hint: string): Resolution {
  return value === undefined ? { missing, hint } : { value };
}
