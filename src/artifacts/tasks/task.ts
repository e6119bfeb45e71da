import { errorText } from '../../diagnostics/error-text.ts';
import { defineArtifact } from '../../engine/define.ts';
import { classProperties, deployTask, fixedProperty } from '../../engine/extensions/instances.ts';
import { type ScheduledTask, TASKS } from '../../engine/message-store.ts';
import type { Scope } from '../../engine/scope.ts';
import { isForThisServer } from '../../engine/sources.ts';
import { parseInteger } from '../../engine/spec/attributes.ts';
import { attr, child, type Fields, placeOf } from '../../engine/spec/index.ts';
import { Control } from './control.ts';
import { cronOrReport } from './cron.ts';
import { compileInjector, MESSAGE_INJECTOR } from './message-injector.ts';
import { intervalSchedule, type Schedule, Ticker } from './ticker.ts';

const triggerShape = {
  interval: attr.name('The seconds between two runs. The first is at once.'),
  count: attr.name('How many runs there are. Absent or -1: no end.'),
  cron: attr.name('A Quartz cron expression.'),
  once: attr.boolean('Runs it once, when it is deployed.'),
};

export const task = defineArtifact({
  element: 'task',
  summary: 'Injects a message, or runs a class from `lib/`, on a schedule. In a cluster, one node runs it.',
  shape: {
    name: attr.name('Its name.').required(),
    class: attr.name('`MessageInjector`, or a class from `lib/`.').default(MESSAGE_INJECTOR),
    group: attr.name('A label.'),
    pinnedServers: attr.name('The names of the servers that may run it.'),
    startOnLoad: attr.boolean('When false, it is deployed switched off.').default(true),
    trigger: child.element(triggerShape, 'When it runs. Without one, it runs once.'),
    properties: classProperties,
  },
  kind: () => TASKS,
  name: ({ name }) => name,
  async compile(fields, scope): Promise<ScheduledTask | undefined> {
    const { name, class: className, group, properties } = fields;
    if (scope.runtime.mode !== 'check' && !isForThisServer(fields.pinnedServers, scope)) return undefined;
    const execute =
      className === MESSAGE_INJECTOR
        ? compileInjector(properties, scope)
        : deployTask(
            className,
            properties.map((property) => fixedProperty(property, scope)),
            scope,
          );
    const described = readTrigger(fields.trigger, scope);
    const schedule = described && (await compileSchedule(described, fields.trigger, scope));
    if (!execute || !schedule) return undefined;
    const control = new Control(fields, fields.startOnLoad, scope);
    const ticker = new Ticker(schedule, control, scope.runtime);
    const fire = (): Promise<void> =>
      execute().catch((error: unknown) => scope.log.error(`The task "${name}" failed: ${errorText(error)}`));
    control.run((signal) => ticker.run(fire, signal));
    return {
      className,
      group,
      schedule: described,
      isOn: () => control.isOn(),
      switchOn: (isOn) => control.switchOn(isOn),
      trigger: execute,
    };
  },
});

type Trigger = Fields<typeof triggerShape>;

const ONCE = { interval: 0, count: 1 };

function readTrigger(trigger: Trigger | undefined, scope: Scope): ScheduledTask['schedule'] | undefined {
  if (!trigger) return ONCE;
  const written = [trigger.interval, trigger.count, trigger.cron].map((text) =>
    scope.resolve(text ?? '', placeOf(trigger)),
  );
  const [intervalText, countText, cron] = written;
  if (written.includes(undefined)) return ONCE;
  const fail = (code: 'conflict' | 'missing', text: string): undefined =>
    scope.error(code, text, undefined, placeOf(trigger));
  if (cron && (intervalText || trigger.once))
    return fail('conflict', '<trigger> has "cron" and also "interval" or "once"');
  if (cron && countText)
    scope.warn('no-effect', '"count" has no effect beside "cron"', 'Remove it.', placeOf(trigger, 'count'));
  if (cron) return { cron };
  if (trigger.once) return ONCE;
  const read = <T>(text: string | undefined, key: keyof Trigger, parse: (text: string) => T): T | undefined =>
    text ? scope.attempt(() => parse(text), 'invalid-value', placeOf(trigger, key)) : undefined;
  const count = read(countText, 'count', (text) => parseInteger(text, -1));
  if (!intervalText) return (count ?? 1) === 1 ? ONCE : fail('missing', 'a <trigger> that repeats needs an "interval"');
  if (count === 1) return ONCE;
  const interval = read(intervalText, 'interval', parseSeconds);
  return interval === undefined ? undefined : { interval, count: count !== undefined && count > 0 ? count : undefined };
}

function parseSeconds(text: string): number {
  const time = /^\d*\.?\d+$/.test(text) ? Math.round(Number(text) * 1000) : 0;
  if (time < 1) throw new Error(`the interval "${text}" is not a number of seconds above 0`);
  return time;
}

async function compileSchedule(
  described: ScheduledTask['schedule'],
  trigger: Trigger | undefined,
  scope: Scope,
): Promise<Schedule | undefined> {
  if (described === ONCE) return { first: (now) => now, next: () => undefined, count: 1 };
  if ('interval' in described) return intervalSchedule(described.interval, described.count ?? Number.POSITIVE_INFINITY);
  const next = await cronOrReport(described.cron, placeOf(trigger!, 'cron'), scope);
  return next && { first: next, next: (tick, now) => next(Math.max(tick, now)), count: Number.POSITIVE_INFINITY };
}
