import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { type Problems, startOf } from '../diagnostics/problems.ts';
import { parseProperties } from '../java/properties.ts';
import { addAxis2 } from './axis2.ts';
import { addDatasources } from './datasource-files.ts';
import { parseDotenv } from './dotenv.ts';
import type { Table } from './entries.ts';
import { FileProperties } from './file-properties.ts';
import { addHandlers } from './handler-file.ts';
import { sections } from './sections/index.ts';
import { type Environment, Settings } from './settings.ts';
import { fullName, type Report, type Section } from './spec.ts';
import { readToml } from './toml.ts';
import { reportUnknownKeys } from './unknown-keys.ts';
import { readOptionalText } from './user-file.ts';

export interface LoadOptions {
  readonly home: string;
  /** In place of the home's own deployment.toml. */
  readonly tomlFile?: string | undefined;
  readonly systemProperties?: Readonly<Record<string, string>>;
  readonly env?: Environment;
  readonly problems: Problems;
  /** For `myelin check`: a variable or secret that is missing on this machine is a warning, not an error. */
  readonly checking?: boolean;
}

/** A home keeps it in the first place, an MI source project in the second. */
const TOML_FILES = ['conf/deployment.toml', 'deployment/deployment.toml'];

const AXIS2_FILES = ['repository/conf/axis2.xml', 'conf/axis2.xml'];
/** MI writes this one from deployment.toml, so it counts only where there is none. */
const GENERATED_AXIS2_FILE = 'conf/axis2/axis2.xml';

const HANDLERS_FILE = 'repository/conf/synapse-handlers.xml';
/** Generated likewise. */
const GENERATED_HANDLERS_FILE = 'conf/synapse-handlers.xml';

const DATASOURCE_FOLDERS = ['conf/datasources', 'repository/conf/datasources'];

const PROPERTY_FILES = {
  'synapse.properties': 'synapse_properties',
  'passthru-http.properties': 'passthru_properties',
  'nhttp.properties': 'nhttp_properties',
};

/** Reads and checks every setting of a home folder. It never throws: what is wrong goes to `problems`. */
export function loadSettings(options: LoadOptions): Settings {
  const { problems, systemProperties = {}, checking = false } = options;
  const home = resolve(options.home);
  const tomlFile = options.tomlFile ?? firstPresent(home, TOML_FILES) ?? join(home, TOML_FILES[0]!);
  const table = readToml(readOptionalText(tomlFile, problems), tomlFile, problems);
  const axis2File = addUpstreamFiles(table, home, existsSync(tomlFile), problems);
  const envFile = join(home, '.env');
  const env = { ...parseDotenv(readOptionalText(envFile, problems), envFile, problems), ...options.env };
  const fileProperties = new FileProperties(problems);
  const settings = new Settings({ home, table, axis2File, systemProperties, env, fileProperties, problems, checking });
  for (const section of sections) checkSection(settings, section, problems);
  for (const name of table.entries.keys()) if (name.startsWith('secrets.')) settings.secret(name.slice(8));
  // Now, so that what is wrong with it is reported with the rest.
  fileProperties.read(settings);
  reportUnknownKeys(table, sections, problems);
  return settings;
}

/** Adds the settings that upstream keeps in other files. Returns the axis2.xml among them. */
function addUpstreamFiles(table: Table, home: string, hasToml: boolean, problems: Problems): string | undefined {
  for (const [name, prefix] of Object.entries(PROPERTY_FILES)) {
    const file = firstPresent(home, [`repository/conf/${name}`, `conf/${name}`]);
    if (file) addProperties(table, prefix, file, problems);
  }
  for (const folder of DATASOURCE_FOLDERS) addDatasources(table, join(home, folder), problems);
  const handlersFile = firstPresent(home, hasToml ? [HANDLERS_FILE] : [HANDLERS_FILE, GENERATED_HANDLERS_FILE]);
  if (handlersFile) addHandlers(table, handlersFile, problems);
  const axis2File = firstPresent(home, hasToml ? AXIS2_FILES : [...AXIS2_FILES, GENERATED_AXIS2_FILE]);
  if (axis2File) addAxis2(table, axis2File, problems);
  const isApacheHome = axis2File !== undefined || (!hasToml && existsSync(join(home, 'repository/conf')));
  if (isApacheHome && !table.entries.has('server.offset'))
    table.entries.set('server.offset', { value: 0, at: table.at });
  return axis2File;
}

function checkSection(settings: Settings, section: Section, problems: Problems): void {
  const values = settings.section(section);
  const reporter =
    (level: 'error' | 'warn'): Report<string>['error'] =>
    (field, code, message, hint, at) => {
      const name = fullName(section.table, section.keys[field]!.name);
      const place = typeof at === 'object' ? at : settings.positionOf(fullName(name, at ?? ''));
      problems[level](code, place, `${name}: ${message}`, hint);
    };
  section.check?.(values, { error: reporter('error'), warn: reporter('warn') });
}

function firstPresent(home: string, candidates: readonly string[]): string | undefined {
  return candidates.map((file) => join(home, file)).find((file) => existsSync(file));
}

function addProperties(table: Table, prefix: string, file: string, problems: Problems): void {
  const text = readOptionalText(file, problems);
  const names = text.split(/\r\n?|\n/).map((line) => /^\s*([^\s=:]*)/.exec(line)![1]);
  for (const [name, value] of parseProperties(text)) {
    const at = { ...startOf(file), line: Math.max(1, names.lastIndexOf(name) + 1) };
    if (!table.entries.has(`${prefix}.${name}`)) table.entries.set(`${prefix}.${name}`, { value: value.trim(), at });
  }
}
