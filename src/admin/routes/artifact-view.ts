import type { CompiledArtifact } from '../../engine/compile.ts';
import { ENDPOINTS } from '../../engine/kinds.ts';
import { MESSAGE_PROCESSORS, type Scheduled, TASKS } from '../../engine/message-store.ts';
import type { Switches } from '../../engine/observation.ts';
import type { Admin } from '../admin.ts';
import { maskText } from '../masking.ts';
import type { WorkerState } from '../telemetry/counts.ts';

/** Its root element, such as `inboundEndpoint`. */
export function typeOf({ compilation }: CompiledArtifact): string {
  return compilation.element;
}

export function switchText({ compilation }: CompiledArtifact, which: keyof Switches): 'enabled' | 'disabled' {
  return compilation.switches[which] ? 'enabled' : 'disabled';
}

export function scheduledOf({ kind, value }: CompiledArtifact): Scheduled | undefined {
  return kind === TASKS || kind === MESSAGE_PROCESSORS ? (value as Scheduled) : undefined;
}

/** Each worker suspends an endpoint by itself, and one that any of them has suspended is not active. */
export async function isActive(artifact: CompiledArtifact, workers: readonly WorkerState[]): Promise<boolean> {
  if (artifact.kind !== ENDPOINTS) return scheduledOf(artifact)?.isOn() ?? artifact.compilation.isActive;
  return workers.every(({ endpoints }) => !['suspended', 'off'].includes(endpoints.get(artifact.name) ?? 'active'));
}

/** Why one that is switched on is not listening: its port is taken, say. */
export function startFailureOf({ deployer }: Admin, artifact: CompiledArtifact): string | undefined {
  const failure = deployer.startFailureOf(artifact);
  return failure && maskText(failure);
}
