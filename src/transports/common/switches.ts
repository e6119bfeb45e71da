import { formatProblem, Problems } from '../../diagnostics/problems.ts';
import type { TransportSpec } from '../../engine/transport.ts';
import { customTransports, type Side } from '../../settings/sections/custom-transport.ts';
import type { Settings } from '../../settings/settings.ts';

type Switches = Readonly<Record<`${Side}Enabled`, boolean>>;
type WhyDisabled = NonNullable<TransportSpec['whyDisabled']>;

/** For a transport that its own section, or a `[[custom_transport.*]]` table, switches on. */
export function offUnless(switchesOf: (settings: Settings) => Switches): WhyDisabled {
  return (settings, side, name) =>
    switchesOf(settings)[`${side}Enabled`] || customTransports(settings, side, name).length > 0
      ? undefined
      : `The ${name} ${side} is off; set [transport.${name}] ${side}.enable = true`;
}

/** Reads the account of each side that is on. A sender's errors are warnings: the server starts, and may never send. */
export function accountCheck(
  name: string,
  whyDisabled: WhyDisabled,
  load: () => Promise<(side: Side, settings: Settings, problems: Problems) => unknown>,
): NonNullable<TransportSpec['checkSettings']> {
  return async (settings, problems) => {
    if (!whyDisabled(settings, 'listener', name)) (await load())('listener', settings, problems);
    if (whyDisabled(settings, 'sender', name)) return;
    const found = new Problems();
    (await load())('sender', settings, found);
    // It may have the listener's account.
    const known = new Set(problems.all.map(formatProblem));
    for (const problem of found.all)
      if (!known.has(formatProblem(problem))) problems.add({ ...problem, severity: 'warning' });
  };
}
