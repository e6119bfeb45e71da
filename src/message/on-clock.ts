import { type Clock, systemClock } from './host.ts';

let current: Clock | undefined;

/** For a clock of our own, which must reach the system's even while they are replaced. */
export const { now: systemNow } = Date;
export const { random: systemRandom } = Math;

const now = (): number => (current ? current.now() : systemNow());
const random = (): number => (current ? current.random() : systemRandom());

const ClockDate = new Proxy(Date, {
  construct: (target, args, newTarget) => Reflect.construct(target, args.length > 0 ? args : [now()], newTarget),
  get: (target, name) => (name === 'now' ? now : Reflect.get(target, name)),
});

/**
 * Runs code that takes no clock, such as an extension, with `Date` and `Math.random` on the message's. That
 * lasts until it returns or awaits. Unless the flow is being captured or verified, nothing is replaced.
 */
export function onClock<T>(clock: Clock, work: () => T): T {
  if (clock === systemClock) return work();
  const outer = { clock: current, Date: globalThis.Date, random: Math.random };
  current = clock;
  globalThis.Date = ClockDate;
  Math.random = random;
  try {
    return work();
  } finally {
    current = outer.clock;
    globalThis.Date = outer.Date;
    Math.random = outer.random;
  }
}

/** For a library, which also reads the time and chance for itself as it warms up: it gets one reading, and no more. */
export function atOneTime<T>(clock: Clock, work: () => T): T {
  if (clock === systemClock) return work();
  const time = clock.now();
  return onClock({ now: () => time, random: systemRandom, uuid: systemClock.uuid }, work);
}
