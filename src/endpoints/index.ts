import type { EndpointKind } from './base.ts';
import { failover } from './groups/failover.ts';
import { loadBalance } from './groups/load-balance.ts';
import { recipientList } from './groups/recipient-list.ts';
import { address } from './leaf/address.ts';
import { defaultEndpoint } from './leaf/default.ts';
import { http } from './leaf/http.ts';
import { wsdl } from './leaf/wsdl.ts';

/** One line an endpoint kind. */
export const endpointKinds: readonly EndpointKind[] = [
  address,
  defaultEndpoint,
  failover,
  http,
  loadBalance,
  recipientList,
  wsdl,
];
