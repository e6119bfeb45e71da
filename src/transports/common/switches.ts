import type { TransportSpec } from '../../engine/transport.ts';
import { customTransports, type Side } from '../../settings/sections/custom-transport.ts';
import type { Settings } from '../../settings/settings.ts';

type Switches = Readonly<Record<`${Side}Enabled`, boolean>>;

/** For a transport that its own section, or a `[[custom_transport.*]]` table, switches on. */
export function offUnless(switchesOf: (settings: Settings) => Switches): NonNullable<TransportSpec['whyDisabled']> {
  return (settings, side, name) =>
    switchesOf(settings)[`${side}Enabled`] || customTransports(settings, side, name).length > 0
      ? undefined
      : `The ${name} ${side} is off; set [transport.${name}] ${side}.enable = true`;
}
