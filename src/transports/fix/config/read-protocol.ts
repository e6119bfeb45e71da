import { type Field, field } from '../codec/message.ts';
import { sessionId, speaksAtLeast } from '../session/identity.ts';
import type { Role, SessionSettings } from '../session/settings.ts';
import type { CfgKeys } from './cfg-keys.ts';
import { applVerIdOf, FIXT } from './read-dialect.ts';
import { readSchedule } from './read-schedule.ts';

const PRECISIONS = new Map([
  ['seconds', 0],
  ['millis', 3],
  ['micros', 6],
  ['nanos', 9],
]);
const ENCODINGS = new Map<string, 'latin1' | 'utf8'>([
  ['iso88591', 'latin1'],
  ['latin1', 'latin1'],
  ['utf8', 'utf8'],
]);

export function isBeginString(text: string): boolean {
  return text === FIXT || /^FIX\.4\.[0-4]$/.test(text);
}

/** Whether text from a file or an address can stand in a field as it is. */
export function isPrintable(text: string): boolean {
  return /^[ -~\xa0-\xff]*$/.test(text);
}

function readTimestampDigits(keys: CfgKeys): number {
  const convert = (value: string): number | undefined =>
    /^\d$/.test(value) ? Number(value) : PRECISIONS.get(value.toLowerCase());
  const fallback = keys.flag('MillisecondsInTimeStamp', true) ? 3 : 0;
  return keys.parsed('TimeStampPrecision', 'SECONDS, MILLIS, MICROS or NANOS', convert) ?? fallback;
}

function readLogonTags(keys: CfgKeys): Field[] {
  return keys.numbered('LogonTag').flatMap((key) => {
    const [, tag, value] = /^([1-9]\d*)=(.+)$/.exec(keys.text(key) ?? '') ?? [];
    if (value !== undefined && isPrintable(value)) return field(Number(tag), value);
    keys.problems.error('invalid-value', keys.at(key), `${key} must be a tag and a value, such as 553=trader`);
    return [];
  });
}

type ProtocolSettings = Omit<SessionSettings, 'dialect' | 'maxMessageLength'>;

export function readProtocol(keys: CfgKeys, role: Role): ProtocolSettings {
  const id = sessionId((name) =>
    name === 'BeginString'
      ? keys.parsed(name, `FIX.4.0 to FIX.4.4, or ${FIXT}`, (value) => (isBeginString(value) ? value : undefined))
      : keys.parsed(name, 'printable text other than *', (value) =>
          isPrintable(value) && value !== '*' ? value : undefined,
        ),
  );
  const encodingOf = (value: string): 'latin1' | 'utf8' | undefined =>
    ENCODINGS.get(value.toLowerCase().replace(/[-_]/g, ''));
  const timestampDigits = readTimestampDigits(keys);
  const applVerId = keys.parsed('DefaultApplVerID', 'a version such as FIX.5.0SP2', applVerIdOf);
  return {
    id,
    role,
    strictness: {
      dictionary: keys.flag('ValidateIncomingMessage', true),
      fieldsOutOfOrder: keys.flag('ValidateFieldsOutOfOrder', true),
      fieldsHaveValues: keys.flag('ValidateFieldsHaveValues', true),
      userDefinedFields: keys.flag('ValidateUserDefinedFields', true),
      allowUnknownFields: keys.flag('AllowUnknownMsgFields', false),
    },
    schedule: readSchedule(keys),
    heartbeatInterval: keys.seconds('HeartBtInt', 30, 0),
    logonTimeout: keys.seconds('LogonTimeout', 10),
    logoutTimeout: keys.seconds('LogoutTimeout', 2),
    maxLatency: keys.flag('CheckLatency', true) ? keys.seconds('MaxLatency', 120) : Infinity,
    checkCompId: keys.flag('CheckCompID', true),
    requiresOrigSendingTime: keys.flag('RequiresOrigSendingTime', true),
    resetOnLogon: keys.flag('ResetOnLogon', false),
    resetOnLogout: keys.flag('ResetOnLogout', false),
    resetOnDisconnect: keys.flag('ResetOnDisconnect', false),
    persistMessages: keys.flag('PersistMessages', true),
    timestampDigits: speaksAtLeast(id, 'FIX.4.2') ? timestampDigits : 0,
    defaultApplVerId: id.BeginString === FIXT ? applVerId : undefined,
    logonFields: readLogonTags(keys),
    encoding: keys.parsed('Encoding', 'ISO-8859-1 or UTF-8', encodingOf) ?? 'latin1',
  };
}
