import type { Position, Problems } from '../../../diagnostics/problems.ts';
import { didYouMean } from '../../../diagnostics/suggest.ts';
import type { CfgEntry, CfgSection } from './cfg-file.ts';

const words = (text: string): string[] => text.trim().split(/\s+/);

/** A misspelling of one of these is an error, since the protection would be silently off. */
const SECURITY_KEYS =
  words(`SocketUseSSL SocketKeyStore SocketKeyStorePassword SocketTrustStore SocketTrustStorePassword
  NeedClientAuth EnabledProtocols CipherSuites EndpointIdentificationAlgorithm AllowedRemoteAddresses SocketAcceptAddress`);

const KNOWN_KEYS = [
  ...SECURITY_KEYS,
  ...words(`ConnectionType BeginString SenderCompID SenderSubID SenderLocationID TargetCompID TargetSubID TargetLocationID
    SessionQualifier DefaultApplVerID Description Encoding SocketAcceptPort SocketAcceptHost SocketConnectHost SocketConnectPort
    SocketLocalHost SocketLocalPort ReconnectInterval HeartBtInt LogonTimeout LogoutTimeout LogonTag StartTime EndTime StartDay
    EndDay Weekdays TimeZone UseLocalTime NonStopSession ResetOnLogon ResetOnLogout ResetOnDisconnect UseDataDictionary
    DataDictionary TransportDataDictionary AppDataDictionary ValidateIncomingMessage ValidateFieldsOutOfOrder
    ValidateUserDefinedFields ValidateFieldsHaveValues AllowUnknownMsgFields CheckLatency MaxLatency CheckCompID
    RequiresOrigSendingTime TimeStampPrecision MillisecondsInTimeStamp PersistMessages FileStorePath FileStoreSync
    SleepycatDatabaseDir FileLogPath FileIncludeTimeStampForMessages JdbcDriver JdbcURL JdbcUser JdbcPassword KeyStoreType
    TrustStoreType SNIHostName UseSNI`),
  // QuickFIX's example executor reads these, and they have spread to files that it never sees.
  ...words('ValidOrderTypes DefaultMarketPrice AlwaysFillLimitOrders'),
];
const KNOWN = new Set(KNOWN_KEYS.map((key) => key.toLowerCase()));
const NUMBERED = /^((socketconnect(host|port)|logontag)\d+|appdatadictionary\..+)$/;

/** Features that we lack, with the value that leaves each off. */
const UNSUPPORTED: readonly [key: RegExp, off: RegExp, hint: string][] = [
  [/^AcceptorTemplate$/i, /^N/i, 'List each counterparty in a [session] of its own.'],
  [/^EnableNextExpectedMsgSeqNum$/i, /^N/i, 'Remove it: gaps are recovered with ResendRequest.'],
  [/^ResendRequestChunkSize$/i, /^0$/, 'Remove it: a ResendRequest asks for the whole gap.'],
  [/^ClosedResendInterval$/i, /^N/i, 'Remove it: a ResendRequest has no end.'],
  [/^(ValidateSequenceNumbers|ValidateChecksum)$/i, /^Y/i, 'Remove it: these checks cannot be turned off.'],
  [
    /^RejectInvalidMessage$/i,
    /^Y/i,
    'Set ValidateIncomingMessage=N to take messages that the dictionary does not allow.',
  ],
  [/^(ResetOnError|DisconnectOnError)$/i, /^N/i, 'Remove it: an invalid message is rejected and the session goes on.'],
  [/^Proxy(Type|Host)$/i, /^$/, 'Connect directly, or through a local tunnel.'],
  [/^Socket(Accept|Connect)Protocol\d*$/i, /^(TCP|SOCKET)$/i, 'Only TCP is available.'],
  [/^JdbcDataSourceName$/i, /^$/, 'Give JdbcURL, JdbcUser and JdbcPassword.'],
];

const NO_EFFECT: readonly [key: RegExp, reason: string][] = [
  [/^Socket(KeepAlive|TcpNoDelay|NoDelay|ReuseAddress)$/i, 'it is always on'],
  [
    /^(Socket(Linger|OobInline|TrafficClass|\w+BufferSize|Synchronous\w+)|MaxScheduledWriteRequests)$/i,
    'it tunes Java sockets',
  ],
  [/^(ScreenLog|SLF4JLog|FileLogHeartbeats|FileIncludeMilliseconds|JdbcLog)/i, 'each log has one format'],
  [/^Jdbc(Store|Max|Simultaneous|SessionId|Connection|Min|Keep)/i, 'Myelin has its own tables and connection pool'],
  [/^(FileStoreMaxCachedMsgs|Sleepycat\w+DbName|(Key|Trust)ManagerFactoryAlgorithm)$/i, 'it tunes a Java library'],
  [/^RefreshOnLogon$/i, 'the store is read once, when the session starts'],
  [/^SendResetSeqNumFlag$/i, 'QuickFIX/J no longer reads it either; ResetOnLogon=Y sends the flag'],
  [/^ValidateUnorderedGroupFields$/i, 'the fields of a group entry may come in any order after the first'],
  [
    /^(SendRedundantResendRequests|EnableLastMsgSeqNumProcessed|TestRequestDelayMultiplier|HeartBeatTimeoutMultiplier|DisableHeartBeatCheck|ForceResendWhenCorruptedStore|ContinueInitializationOnError|RejectMessageOnUnhandledException|LogMessageWhenSessionNotFound)$/i,
    'this part of the session layer is not adjustable',
  ],
];

/** Keys that take any text, so that nothing else would notice a comment or quotes in their values. */
const FREE_TEXT = /^(Sender|Target)\w+ID$|(Qualifier|Path|Dir|Host\d*|Address)$/i;

function checkValue({ key, value, at }: CfgEntry, problems: Problems): void {
  if (!FREE_TEXT.test(key) || !/\s[#;]|^(["']).*\1$/.test(value)) return;
  const hint = 'Values have no quotes, and a comment needs a line of its own.';
  problems.warn('invalid-value', at, `${key} is all of ${JSON.stringify(value)}`, hint);
}

function checkKey({ key, value, at }: CfgEntry, problems: Problems): void {
  if (KNOWN.has(key.toLowerCase()) || NUMBERED.test(key.toLowerCase())) return;
  const [, off, hint] = UNSUPPORTED.find(([name]) => name.test(key)) ?? [];
  const [, reason] = NO_EFFECT.find(([name]) => name.test(key)) ?? [];
  if (off) {
    if (!off.test(value)) problems.error('unsupported', at, `${key}=${value} is not supported`, hint);
  } else if (reason) {
    problems.warn('no-effect', at, `${key} has no effect: ${reason}`);
  } else {
    const protects = didYouMean(key, SECURITY_KEYS) !== undefined || /SSL|TLS|Certificat/i.test(key);
    const suggestion =
      didYouMean(key, KNOWN_KEYS) ?? (protects ? 'TLS is set up with SocketUseSSL and SocketKeyStore.' : undefined);
    problems[protects ? 'error' : 'warn']('unknown-setting', at, `${key} is not a FIX session setting`, suggestion);
  }
}

/** Reads the values of one section, reporting each that is wrong where it was written. */
export class CfgKeys {
  readonly section: CfgSection;
  readonly problems: Problems;

  constructor(section: CfgSection, problems: Problems) {
    this.section = section;
    this.problems = problems;
  }

  /** Reports what no reader of a single key would. */
  checkEntries(): void {
    for (const entry of this.section.entries.values()) {
      checkKey(entry, this.problems);
      checkValue(entry, this.problems);
    }
  }

  at(key: string): Position {
    return this.section.entries.get(key.toLowerCase())?.at ?? this.section.at;
  }

  text(key: string): string | undefined {
    return this.section.entries.get(key.toLowerCase())?.value || undefined;
  }

  required(key: string): string | undefined {
    const value = this.text(key);
    if (value === undefined) this.problems.error('missing', this.at(key), `The FIX session needs ${key}`);
    return value;
  }

  /** `convert` gives undefined for a value that it cannot read. */
  parsed<T>(key: string, expected: string, convert: (value: string) => T | undefined): T | undefined {
    const value = this.text(key);
    const converted = value === undefined ? undefined : convert(value);
    if (value !== undefined && converted === undefined) {
      const hint = /\s#/.test(value) ? 'A comment needs a line of its own.' : undefined;
      this.problems.error('invalid-value', this.at(key), `${key} must be ${expected}, not "${value}"`, hint);
    }
    return converted;
  }

  flag(key: string, fallback: boolean): boolean {
    const convert = (value: string): boolean | undefined =>
      /^(y|yes|true)$/i.test(value) || (/^(n|no|false)$/i.test(value) ? false : undefined);
    return this.parsed(key, 'Y or N', convert) ?? fallback;
  }

  integer(key: string, min: number, max: number): number | undefined {
    return this.parsed(key, `a whole number from ${min} to ${max}`, (value) =>
      /^\d+$/.test(value) && Number(value) >= min && Number(value) <= max ? Number(value) : undefined,
    );
  }

  /** Written in seconds; returned in milliseconds. */
  seconds(key: string, fallback: number, min = 1): number {
    return (this.integer(key, min, 2_000_000) ?? fallback) * 1000;
  }

  /** The keys `name`, `name1`, `name2` and so on that are set. */
  numbered(name: string): string[] {
    const suffixes = [...this.section.entries.keys()].flatMap(
      (key) => new RegExp(`^${name}(\\d*)$`, 'i').exec(key)?.[1] ?? [],
    );
    return suffixes.sort((a, b) => Number(a) - Number(b)).map((suffix) => name + suffix);
  }
}
