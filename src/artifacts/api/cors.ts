import type { FlowMessage } from '../../engine/flow-message.ts';
import { HeaderMap } from '../../message/headers.ts';
import { mediationSection } from '../../settings/sections/mediation.ts';
import type { ApiResource } from './resource.ts';

export function allowedMethods({ methods }: ApiResource): string {
  return methods.join(', ') || 'GET, POST, PUT, DELETE';
}

/** Gives the flow's response its CORS headers, where origins are listed. False for a request from another origin. */
export function applyCors({ flow, headers }: FlowMessage, resource: ApiResource): boolean {
  const { cors, corsOrigins, corsHeaders = [] } = flow.runtime.settings.section(mediationSection);
  if (!cors || !corsOrigins?.length) return true;
  const origin = headers.get('Origin');
  const allowed = corsOrigins.includes('*') ? '*' : corsOrigins.find((listed) => listed === origin);
  const added = new HeaderMap();
  // Empty for any other origin, so that it also replaces what a back end may have allowed.
  added.set('Access-Control-Allow-Origin', allowed ?? '');
  added.set('Access-Control-Allow-Methods', allowedMethods(resource));
  added.set('Access-Control-Allow-Headers', corsHeaders.join(', '));
  flow.responseHeaders = added;
  return allowed !== undefined || origin === undefined;
}
