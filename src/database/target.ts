import { errorText } from '../diagnostics/error-text.ts';
import type { Position, Problems } from '../diagnostics/problems.ts';
import { type InvalidValue, parseChoice, parseInteger } from '../engine/spec/attributes.ts';
import { LONGEST_TIMER_MS } from '../platform/pause.ts';
import { mediationSection } from '../settings/sections/mediation.ts';
import type { Settings } from '../settings/settings.ts';
import type { Isolation, Target, Tls } from './driver.ts';
import { type JdbcUrl, parseJdbcUrl, UrlError } from './jdbc-url.ts';

/** A setting of the pool or the driver. */
export interface Option {
  readonly name: string;
  readonly value: string;
  readonly at: Position;
}

/** A connection as users write it, in a `<pool>`, a `<datasource>`, a store or `deployment.toml`. */
export interface ConnectionRequest {
  readonly url: string;
  readonly user: string | undefined;
  readonly password: string | undefined;
  readonly options: readonly Option[];
  readonly at: Position;
}

const DEFAULT_CONNECTIONS = 8;
/** What "no limit" comes to. */
const MOST_CONNECTIONS = 100;
const DEFAULT_WAIT_MS = 30_000;
const DEFAULT_CONNECT_MS = 10_000;

/** What these would change, we always do, or they concern a JVM's pool. */
const SATISFIED =
  /^(?:(?:default)?autocommit|useunicode|characterencoding|stringtype|autoreconnect|allowpublickeyretrieval|poolstatements|maxopenstatements|teston\w+|testwhileidle|validationinterval|m(?:in|ax)idle|initialsize|jmx\w+|driver(?:classname)?|datasourceclassname)$/;
const PROTECTIVE = /ssl|tls|cert|(?:key|trust)store|gss|auth|channelbinding|readonly|socketfactory/;

const TLS_MODES = new Map<string, Tls['mode']>(
  Object.entries({
    disable: 'disable',
    disabled: 'disable',
    allow: 'prefer',
    prefer: 'prefer',
    preferred: 'prefer',
    require: 'require',
    required: 'require',
    trust: 'require',
    'verify-ca': 'verify-ca',
    verify_ca: 'verify-ca',
    'verify-full': 'verify-full',
    verify_identity: 'verify-full',
  } as const),
);

/** Hands out options by name, in any case, and reports those that nobody asked for. */
class Options {
  readonly #left: Map<string, Option>;
  readonly #problems: Problems;

  constructor(options: readonly Option[], problems: Problems) {
    this.#left = new Map(options.map((option) => [option.name.toLowerCase(), option]));
    this.#problems = problems;
  }

  take<T>(names: string, parse: (text: string) => T): T | undefined {
    const found = names.split(' ').flatMap((name) => this.#left.get(name) ?? []);
    for (const { name } of found) this.#left.delete(name.toLowerCase());
    const [option] = found;
    try {
      return option?.value ? parse(option.value) : undefined;
    } catch (error) {
      const text = `the database option "${option!.name}": ${errorText(error)}`;
      this.#problems.error('invalid-value', option!.at, text, (error as InvalidValue).hint);
      return undefined;
    }
  }

  flag(names: string): boolean | undefined {
    return this.take(names, (text) => parseChoice(text, ['true', 'false']) === 'true');
  }

  /** In ms. Zero and below mean no limit. */
  time(names: string, unit: number): number | undefined {
    return this.take(names, (text) =>
      parseInteger(text) > 0 ? Math.min(Number(text) * unit, LONGEST_TIMER_MS) : LONGEST_TIMER_MS,
    );
  }

  reportRest(): void {
    for (const [key, { name, at }] of this.#left) {
      if (PROTECTIVE.test(key)) {
        const hint = 'Use sslmode, sslrootcert, sslcert and sslkey, or [truststore]; see docs/databases.md.';
        this.#problems.error('unsupported', at, `the database option "${name}" is not supported`, hint);
      } else if (!SATISFIED.test(key)) {
        this.#problems.warn('no-effect', at, `the database option "${name}" has no effect`, 'Remove it.');
      }
    }
  }
}

/** Undefined, and reported, when the URL cannot be used. */
export function readTarget(request: ConnectionRequest, settings: Settings, problems: Problems): Target | undefined {
  const { at } = request;
  let url: JdbcUrl;
  try {
    url = parseJdbcUrl(request.url);
  } catch (error) {
    if (!(error instanceof UrlError)) throw error;
    problems.error(error.code, at, error.message, error.hint);
    return undefined;
  }
  const { properties, ...address } = url;
  const options = new Options(
    [...request.options, ...properties.map(([name, value]) => ({ name, value, at }))],
    problems,
  );
  const { globalTimeout } = settings.section(mediationSection);
  const timeUnit = url.dialect === 'postgresql' ? 1000 : 1;
  const connections = options.take('maxactive maxtotal maximumpoolsize', parseInteger) ?? DEFAULT_CONNECTIONS;
  const target = {
    ...address,
    user: options.take('user', String) ?? request.user,
    password: options.take('password', String) ?? request.password,
    tls: readTls(options, settings),
    schema: url.dialect === 'postgresql' ? options.take('currentschema', String) : undefined,
    applicationName: url.dialect === 'postgresql' ? options.take('applicationname', String) : undefined,
    isolation: options.take('isolation defaulttransactionisolation', parseIsolation),
    connectTimeout: options.time('connecttimeout logintimeout', timeUnit) ?? DEFAULT_CONNECT_MS,
    queryTimeout:
      options.time('sockettimeout', timeUnit) ?? Math.min(globalTimeout || LONGEST_TIMER_MS, LONGEST_TIMER_MS),
    maxConnections: connections > 0 ? connections : MOST_CONNECTIONS,
    maxWait: options.time('maxwait', 1) ?? DEFAULT_WAIT_MS,
    validationQuery: options.take('validationquery', String),
  };
  options.reportRest();
  return target as Target;
}

function parseIsolation(text: string): Isolation | undefined {
  const name = text.replace(/^(?:Connection\.)?TRANSACTION_/i, '').replace('_', ' ');
  const level = parseChoice(name, ['NONE', 'READ UNCOMMITTED', 'READ COMMITTED', 'REPEATABLE READ', 'SERIALIZABLE']);
  return level === 'NONE' ? undefined : level;
}

function readTls(options: Options, settings: Settings): Tls {
  const path = (text: string): string => settings.resolvePath(text);
  const named = options.take('sslmode', (text) => TLS_MODES.get(parseChoice(text, [...TLS_MODES.keys()])));
  const [isOn, isRequired] = [options.flag('ssl usessl'), options.flag('requiressl')];
  const [verifies, trusts] = [options.flag('verifyservercertificate'), options.flag('trustservercertificate')];
  const ca = options.take('sslrootcert serversslcert', path);
  const checked = verifies === false || trusts ? 'require' : verifies ? 'verify-ca' : 'verify-full';
  const implied = isRequired || (isOn ?? verifies) ? checked : isOn === false ? 'disable' : 'prefer';
  const mode = named === 'require' && ca ? 'verify-ca' : (named ?? implied);
  return { mode, ca, cert: options.take('sslcert', path), key: options.take('sslkey', path) } as Tls;
}
