import type { Problems } from '../../diagnostics/problems.ts';
import type { MessageHost } from '../../message/host.ts';
import { decodeUserFile } from '../../platform/charset.ts';

/** Checks the `key:type` lines that declare an application's `${configs.key}` values. */
export function checkConfigProperties(bytes: Buffer, file: string, host: MessageHost, problems: Problems): void {
  for (const [index, line] of decodeUserFile(bytes)
    .split(/\r\n|\r|\n/)
    .entries()) {
    const [, key, type] = /^\s*([^#!\s:=][^\s:=]*)\s*[:=]?\s*(.*?)\s*$/.exec(line) ?? [];
    const at = { file, line: index + 1, column: 1 };
    if (key === undefined) continue;
    if (type?.toLowerCase() === 'cert') {
      problems.warn(
        'no-effect',
        at,
        `the certificate "${key}" is not added to the trust store`,
        'Add it to the store that [truststore] names.',
      );
    } else if (host.configValue(key) === undefined) {
      problems.warn(
        'unresolved',
        at,
        `the configuration value "${key}" is not set`,
        'Set it in .env, the environment or conf/file.properties, or with -D.',
      );
    }
  }
}
