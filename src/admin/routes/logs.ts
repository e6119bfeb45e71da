import { createReadStream, existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { LOG_THRESHOLDS, logSection } from '../../settings/sections/log.ts';
import { type Call, listOf, Refusal, Reply, type Route, searched } from '../api/route.ts';

const MAX_CATEGORIES = 1000;

/** Upstream's loggers that operators' scripts name, and our category for each. */
const UPSTREAM_LOGGERS = new Map([
  ['rootLogger', 'root'],
  ['org-apache-synapse', 'root'],
  ['synapse-transport-http-wire', 'wire'],
  ['org-apache-synapse-transport-http-wire', 'wire'],
  ['org-apache-synapse-mediators-builtin-LogMediator', 'LogMediator'],
  ['log-mediator', 'LogMediator'],
  ['TRACE_LOGGER', 'trace'],
  ['AUDIT_LOG', 'audit'],
]);

function categoryOf(logger: string): string {
  return UPSTREAM_LOGGERS.get(logger.replaceAll('.', '-')) ?? logger;
}

function loggers(call: Call): unknown {
  const levels = call.admin.logLevels.all();
  const described = (loggerName: string): object => {
    const componentName = categoryOf(loggerName);
    const level = levels.get(componentName) ?? (UPSTREAM_LOGGERS.has(loggerName) ? levels.get('root') : undefined);
    if (level === undefined) throw new Refusal(404, `Specified logger ('${loggerName}') not found`);
    return { loggerName, componentName, level: level.toUpperCase() };
  };
  const name = call.query.get('loggerName');
  return name === null ? listOf(searched(call, [...levels.keys()], String).map(described)) : described(name);
}

async function setLevel(call: Call): Promise<unknown> {
  const body = await call.json();
  const name = body.required('loggerName');
  const level = body.required('loggingLevel').toLowerCase();
  const loggerClass = body.optional('loggerClass');
  if (!LOG_THRESHOLDS.some((known) => known === level))
    throw new Refusal(400, `Invalid log level; the levels are ${LOG_THRESHOLDS.join(', ').toUpperCase()}`);
  const category = categoryOf(loggerClass || name);
  const levels = call.admin.logLevels.all();
  if (!levels.has(category) && !loggerClass && category === name)
    throw new Refusal(404, `Specified logger ('${name}') not found; give "loggerClass" to add a category`);
  if (!levels.has(category) && (levels.size >= MAX_CATEGORIES || category.length > 200))
    throw new Refusal(400, 'There are too many log categories, or the name is too long');
  call.audit(`Set the log level of ${category} to ${level}`);
  await call.admin.logLevels.set(category, level);
  const subject = `('${name}') with level ${level.toUpperCase()}`;
  return { message: `Successfully added logger for ${subject}${loggerClass ? ` for class ${loggerClass}` : ''}` };
}

/** Those in `logs/`, and `[log] file` with its rotations wherever that is. */
function logFiles({ admin: { runtime } }: Call): string[] {
  const within = (folder: string): string[] =>
    existsSync(folder)
      ? readdirSync(folder, { withFileTypes: true }).flatMap((entry) =>
          entry.isFile() ? join(folder, entry.name) : [],
        )
      : [];
  const { file } = runtime.settings.section(logSection);
  const own = file
    ? within(dirname(file)).filter((path) => path.startsWith(file) && /^(?:\.\d+)?$/.test(path.slice(file.length)))
    : [];
  return [...new Set([...own, ...within(runtime.settings.resolvePath('logs'))])];
}

function sizeText(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(bytes || 1) / 10), 3);
  return power === 0 ? `${bytes} B` : `${(bytes / 1024 ** power).toFixed(1)} ${'KMG'[power - 1]}B`;
}

function logs(call: Call): unknown {
  const name = call.query.get('file');
  const files = logFiles(call);
  if (name === null) {
    const found = searched(call, files, (path) => basename(path));
    return listOf(found.map((path) => ({ FileName: basename(path), Size: sizeText(statSync(path).size) })));
  }
  const path = files.find((one) => basename(one) === name);
  if (!path) throw new Refusal(404, `Specified log file ('${name}') not found`);
  return new Reply(200, createReadStream(path), { 'Content-Type': 'text/plain; charset=utf-8' });
}

export const logRoutes: readonly Route[] = [
  { method: 'GET', path: '/management/logging', handle: loggers },
  { method: 'PATCH', path: '/management/logging', handle: setLevel },
  { method: 'GET', path: '/management/logs', handle: logs },
];
