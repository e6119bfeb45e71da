import type { EndpointKind } from './base.ts';
import { address } from './leaf/address.ts';
import { defaultEndpoint } from './leaf/default.ts';
import { http } from './leaf/http.ts';

/** One line an endpoint kind. */
export const endpointKinds: readonly EndpointKind[] = [address, defaultEndpoint, http];
