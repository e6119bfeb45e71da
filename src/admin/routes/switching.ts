import { APIS } from '../../artifacts/api/api.ts';
import { errorText } from '../../diagnostics/error-text.ts';
import type { CompiledArtifact } from '../../engine/compile.ts';
import { type ArtifactKind, ENDPOINTS, INBOUND_ENDPOINTS, SEQUENCES } from '../../engine/kinds.ts';
import { MESSAGE_PROCESSORS, TASKS } from '../../engine/message-store.ts';
import { PROXIES } from '../../engine/service.ts';
import { type Call, type JsonBody, Refusal, type Route } from '../api/route.ts';
import { maskText } from '../masking.ts';
import { scheduledOf, startFailureOf } from './artifact-view.ts';
import { templateKind } from './artifacts.ts';
import { named } from './listing.ts';

/** Upstream's words for a start or a stop, which scripts may match. */
type Announce = (name: string, isOn: boolean) => string;

const activated: Announce = (name, isOn) => `${name} : is ${isOn ? 'activated' : 'deactivated'}`;

async function setStatus(call: Call, artifact: CompiledArtifact, status: string, announce?: Announce): Promise<object> {
  const { kind, name } = artifact;
  const scheduled = scheduledOf(artifact);
  if (status === 'trigger' && scheduled) {
    call.audit(`Triggered the ${kind.noun} "${name}"`);
    await scheduled.trigger().catch((error: unknown) => {
      throw new Refusal(500, `${name} failed: ${maskText(errorText(error))}`);
    });
    return { Message: `${name} : is triggered` };
  }
  if (!announce || (status !== 'active' && status !== 'inactive'))
    throw new Refusal(400, 'Provided state is not valid');
  const isOn = status === 'active';
  await (scheduled ? scheduled.switchOn(isOn) : call.admin.switchboard.set(artifact, 'active', isOn));
  call.audit(`${isOn ? 'Started' : 'Stopped'} the ${kind.noun} "${name}"`);
  const failure = isOn && startFailureOf(call.admin, artifact);
  if (failure) throw new Refusal(500, `${name} is switched on, but has not started and is tried again: ${failure}`);
  return { Message: announce(name, isOn) };
}

async function setSwitches(call: Call, artifact: CompiledArtifact, body: JsonBody): Promise<object> {
  const changes = (['trace', 'statistics'] as const).flatMap((which) => {
    const value = body.optional(which)?.toLowerCase();
    if (value === undefined) return [];
    if (value !== 'enable' && value !== 'disable') throw new Refusal(400, `"${which}" must be "enable" or "disable"`);
    return [{ which, isOn: value === 'enable' }];
  });
  if (changes.length === 0) throw new Refusal(400, 'The body needs "status", "trace" or "statistics"');
  for (const { which, isOn } of changes) await call.admin.switchboard.set(artifact, which, isOn);
  const message = changes
    .map(
      ({ which, isOn }) =>
        `${isOn ? 'Enabled' : 'Disabled'} ${which === 'trace' ? 'tracing' : which} for ('${artifact.name}')`,
    )
    .join('; ');
  call.audit(message);
  return { message };
}

function switchRoute(path: string, kind: ArtifactKind<unknown> | undefined, announce?: Announce): Route {
  return {
    method: 'POST',
    path: `/management/${path}`,
    async handle(call) {
      const body = await call.json();
      const artifact = named(call, kind ?? templateKind(body.required('type')), body.required('name'));
      const status = body.optional('status')?.toLowerCase();
      if (status === undefined) return setSwitches(call, artifact, body);
      const hasSwitches = 'trace' in body.members || 'statistics' in body.members;
      if (hasSwitches) throw new Refusal(400, 'Send "status" apart from "trace" and "statistics"');
      return setStatus(call, artifact, status, announce);
    },
  };
}

export const switchingRoutes: readonly Route[] = [
  switchRoute('apis', APIS),
  switchRoute('sequences', SEQUENCES),
  switchRoute('templates', undefined),
  switchRoute(
    'proxy-services',
    PROXIES,
    (name, isOn) => `Proxy service ${name} ${isOn ? 'started' : 'stopped'} successfully`,
  ),
  switchRoute('endpoints', ENDPOINTS, (name, isOn) => `${name} is switched ${isOn ? 'On' : 'Off'}`),
  switchRoute('inbound-endpoints', INBOUND_ENDPOINTS, activated),
  switchRoute('message-processors', MESSAGE_PROCESSORS, activated),
  switchRoute('tasks', TASKS, activated),
];
