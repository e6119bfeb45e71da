import { type Context, Script } from 'node:vm';
import type { Clock } from '../../message/host.ts';

const INSTALL = new Script(`(now, random) => {
  Math.random = random;
  Date.now = now;
  globalThis.Date = new Proxy(Date, {
    construct: (target, given, derived) => Reflect.construct(target, given.length ? given : [now()], derived),
    apply: (target) => String(new target(now())),
  });
}`);

/** Has code in a context of its own take time and chance from the message's clock, so that `verify` can repeat a run. */
export function useClock(context: Context, clock: () => Clock): void {
  INSTALL.runInContext(context)(
    () => clock().now(),
    () => clock().random(),
  );
}
