import type { TransportSpec } from '../engine/transport.ts';
import { fixTransport } from './fix/spec.ts';
import { httpTransport } from './http/spec.ts';
import { vfsTransport } from './vfs/spec.ts';

/** One line a transport. A spec is small and imports its transport's code only in `load`. */
export const transports: readonly TransportSpec[] = [httpTransport, vfsTransport, fixTransport];
