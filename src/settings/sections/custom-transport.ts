import type { Settings } from '../settings.ts';
import { defineSection, key } from '../spec.ts';

export type Side = 'listener' | 'sender';

const PROTOCOLS = ['sms', 'xmpp', 'tcp', 'udp', 'local'];

const columns = {
  protocol: key.string('protocol', `One of ${PROTOCOLS.map((name) => `\`${name}\``).join(', ')}.`, { required: true }),
  className: key.string('class', 'Not needed: the protocol chooses the transport.'),
  parameters: key.table('parameter', "The transport's parameters."),
};

export const customTransportSection = defineSection({
  table: 'custom_transport',
  summary: 'Switches on, and sets up, the transports that upstream takes from separate downloads.',
  keys: {
    listener: key.tables('listener', 'One table for each listener.', columns),
    sender: key.tables('sender', 'One table for each sender.', columns),
  },
  check(values, report) {
    for (const side of ['listener', 'sender'] as const) {
      for (const { protocol } of values[side].filter((row) => !PROTOCOLS.includes(row.protocol))) {
        const hint = `The protocols of [[custom_transport.${side}]] are ${PROTOCOLS.join(', ')}; Java classes are not loaded.`;
        report.warn(side, 'unsupported', `the custom ${side} "${protocol}" is not available`, hint);
      }
    }
  },
});

/** The parameters of each table that declares the protocol. */
export function customTransports(settings: Settings, side: Side, protocol: string): ReadonlyMap<string, string>[] {
  const rows = settings.section(customTransportSection)[side];
  return rows.filter((row) => row.protocol === protocol).map(({ parameters }) => parameters);
}
