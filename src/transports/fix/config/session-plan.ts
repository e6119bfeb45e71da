import type { Log } from '../../../diagnostics/log.ts';
import type { Problems } from '../../../diagnostics/problems.ts';
import { limitsSection } from '../../../settings/sections/limits.ts';
import type { Fields } from '../codec/message.ts';
import type { AcceptSettings } from '../net/acceptor.ts';
import type { ConnectSettings } from '../net/initiator.ts';
import type { Application } from '../session/application.ts';
import { sessionName } from '../session/identity.ts';
import { Reporter } from '../session/reporter.ts';
import { Session } from '../session/session.ts';
import type { Role } from '../session/settings.ts';
import type { CfgFile, CfgSection } from './cfg-file.ts';
import { CfgKeys } from './cfg-keys.ts';
import type { ConfigFiles } from './config-files.ts';
import { FIXT, readDialect } from './read-dialect.ts';
import { readAccept, readConnect } from './read-network.ts';
import { readProtocol } from './read-protocol.ts';
import { type LogKind, readLog, readStore, type StoreKind } from './read-storage.ts';

/** What a `.cfg` file leaves to whoever uses it. */
export interface Side {
  readonly role: Role;
  readonly store: StoreKind;
  readonly log: LogKind | undefined;
  readonly logonFields: Fields;
}

export interface PlanContext {
  readonly files: ConfigFiles;
  readonly problems: Problems;
  readonly log: Log;
}

/** One checked `[session]`. Nothing is opened until `open`. */
export interface SessionPlan {
  readonly name: string;
  readonly role: Role;
  readonly section: CfgSection;
  readonly network: AcceptSettings | ConnectSettings;
  open(application: Application): Promise<Session>;
}

/** Checks the values that a section has, but not that it has all that a session needs. */
function draftSession(keys: CfgKeys, side: Side, { files, log }: PlanContext): SessionPlan {
  keys.checkEntries();
  const protocol = readProtocol(keys, side.role);
  const { id } = protocol;
  const name = sessionName(id);
  const dialect = readDialect(keys, id.BeginString, protocol.defaultApplVerId ?? '', files);
  const openStore = readStore(keys, side.store, id, files);
  const openLog = readLog(keys, side.log, id, files);
  const ownTags = new Set(protocol.logonFields.map(({ tag }) => tag));
  const logonFields = [...side.logonFields.filter(({ tag }) => !ownTags.has(tag)), ...protocol.logonFields];
  const maxMessageLength = files.settings.section(limitsSection).frameBytes;
  return {
    name,
    role: side.role,
    section: keys.section,
    network: (side.role === 'acceptor' ? readAccept : readConnect)(keys, files, log),
    async open(application) {
      const settings = { ...protocol, logonFields, maxMessageLength, dialect: dialect() };
      const store = await openStore();
      try {
        return new Session(settings, store, new Reporter(name, log, await openLog(log)), application);
      } catch (error) {
        await store.close();
        throw error;
      }
    },
  };
}

export function planSession(section: CfgSection, side: Side, context: PlanContext): SessionPlan {
  const keys = new CfgKeys(section, context.problems);
  if (keys.required('BeginString') === FIXT) keys.required('DefaultApplVerID');
  keys.required('SenderCompID');
  keys.required('TargetCompID');
  if (side.role === 'acceptor') keys.required('SocketAcceptPort');
  return draftSession(keys, side, context);
}

/** Plans the sessions of a file that have this role; one file may serve both roles. */
export function planFile(cfg: CfgFile, side: Side, context: PlanContext): SessionPlan[] {
  const { problems } = context;
  const roleOf = (value: string): string | undefined => /^(acceptor|initiator)$/i.exec(value)?.[0].toLowerCase();
  const sections = cfg.sessions.filter(
    (section) =>
      (new CfgKeys(section, problems).parsed('ConnectionType', 'acceptor or initiator', roleOf) ?? side.role) ===
      side.role,
  );
  if (sections.length === 0 && (side.role === 'acceptor' || cfg.sessions.length > 0)) {
    problems.error('missing', cfg.defaults.at, `The file has no [session] with ConnectionType=${side.role}`);
  }
  // Addresses will make their sessions from the defaults.
  if (cfg.sessions.length === 0) draftSession(new CfgKeys(cfg.defaults, problems), side, context);
  const plans = sections.map((section) => planSession(section, side, context));
  for (const plan of plans) {
    if (plans.find(({ name }) => name === plan.name) === plan) continue;
    problems.error('duplicate', plan.section.at, `The session ${plan.name} is already defined above`);
  }
  return plans;
}
