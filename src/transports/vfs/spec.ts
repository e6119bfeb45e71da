import type { TransportSpec } from '../../engine/transport.ts';
import { vfsSection } from '../../settings/sections/vfs.ts';

export const vfsTransport: TransportSpec = {
  names: ['vfs', 'file'],
  schemes: ['vfs'],
  sourceParameters: ['transport.vfs.FileURI'],
  whyDisabled(settings, side, name) {
    // An inbound endpoint needs no listener.
    if (name === 'file' || settings.section(vfsSection)[`${side}Enabled`]) return undefined;
    return `The VFS ${side} is off; set [transport.vfs] ${side}.enable = true`;
  },
  load: async (runtime) => new (await import('./transport.ts')).VfsTransport(runtime),
};
