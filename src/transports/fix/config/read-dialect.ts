import { errorText } from '../../../diagnostics/error-text.ts';
import { decodeUserFile } from '../../../platform/charset.ts';
import { memoize } from '../../../platform/memoize.ts';
import { Dialect, type Dictionary } from '../codec/dictionary.ts';
import { DictionaryError, readDictionary } from '../codec/read-dictionary.ts';
import { builtInDictionary } from './built-in.ts';
import type { CfgKeys } from './cfg-keys.ts';
import type { ConfigFiles } from './config-files.ts';

export const FIXT = 'FIXT.1.1';

/** The versions of the application layer by their ApplVerID. */
const VERSIONS: ReadonlyMap<string, string> = new Map(
  ['4.0', '4.1', '4.2', '4.3', '4.4', '5.0', '5.0SP1', '5.0SP2'].map((version, i) => [String(i + 2), `FIX.${version}`]),
);
const BUILT_IN_NAME = /(?:^|[\\/])(FIX4[0-4]|FIX50(?:SP[12])?|FIXT11)(?:\.modified)?\.xml$/;

/** Tag 1137's value for `9`, `FIX.5.0SP2` or `FIX50SP2`. */
export function applVerIdOf(text: string): string | undefined {
  const compact = (version: string): string => version.replaceAll('.', '').toUpperCase();
  return [...VERSIONS].find(([id, version]) => id === text || compact(version) === compact(text))?.[0];
}

/** The last content of each file with what was read from it, so that sessions and redeployments share the work. */
const lastRead = memoize((): { bytes?: Buffer; dictionary?: Dictionary } => ({}), 64);

function readOwn(file: string, bytes: Buffer, keys: CfgKeys): Dictionary | undefined {
  const known = lastRead(file);
  try {
    if (!known.bytes?.equals(bytes)) Object.assign(known, { dictionary: readDictionary(decodeUserFile(bytes)), bytes });
    return known.dictionary;
  } catch (error) {
    const { line, column } = error instanceof DictionaryError ? error : { line: 1, column: 1 };
    keys.problems.error('malformed', { file, line, column }, errorText(error));
    return undefined;
  }
}

/** The dictionary that a key names, or else the built-in one of the version. A built-in one is read on first use. */
function dictionaryOf(keys: CfgKeys, key: string, version: string, files: ConfigFiles): () => Dictionary | undefined {
  const name = keys.text(key);
  if (name === undefined) return () => builtInDictionary(version.replaceAll('.', ''));
  const file = files.path(name);
  const bytes = files.read(file, keys.at(key));
  const own = bytes && readOwn(file, bytes, keys);
  if (bytes) return () => own;
  const stock = BUILT_IN_NAME.exec(name)?.[1];
  const outcome = stock
    ? `the built-in ${stock}.xml is used`
    : 'only the session layer is validated, and fields are relayed in the order they come';
  if (!stock || /[\\/]/.test(name))
    keys.problems.warn('unresolved', keys.at(key), `There is no file ${file}; ${outcome}`);
  return () => (stock === undefined ? undefined : builtInDictionary(stock));
}

/** Reports what is wrong at once, and returns what builds the dialect. */
export function readDialect(keys: CfgKeys, beginString: string, applVerId: string, files: ConfigFiles): () => Dialect {
  if (!keys.flag('UseDataDictionary', true)) return () => new Dialect();
  if (beginString !== FIXT) {
    const dictionary = dictionaryOf(keys, 'DataDictionary', beginString, files);
    return () => new Dialect(dictionary());
  }
  const transport = dictionaryOf(keys, 'TransportDataDictionary', FIXT, files);
  const applications = new Map(
    [...VERSIONS].map(([id, version]) => {
      const candidates = [
        `AppDataDictionary.${version}`,
        ...(id === applVerId ? ['AppDataDictionary', 'DataDictionary'] : []),
      ];
      return [id, dictionaryOf(keys, candidates.find((key) => keys.text(key)) ?? candidates[0]!, version, files)];
    }),
  );
  return () => new Dialect(transport(), (id) => (applications.get(id ?? applVerId) ?? applications.get(applVerId))?.());
}
