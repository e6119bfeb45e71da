import { dispatch } from '../artifacts/dispatch.ts';
import { endpointArtifact } from '../artifacts/endpoint.ts';
import { artifacts } from '../artifacts/index.ts';
import { FileRegistry, standardRoots } from '../artifacts/registry/file-registry.ts';
import { connectorOperations } from '../connectors/index.ts';
import type { Log } from '../diagnostics/log.ts';
import { endpointSpec } from '../endpoints/endpoint-spec.ts';
import { Catalog } from '../engine/catalog.ts';
import { Runtime } from '../engine/runtime.ts';
import { soleWorker } from '../engine/workers.ts';
import { mediators } from '../mediators/index.ts';
import { lacking } from '../mediators/lacking.ts';
import type { Settings } from '../settings/settings.ts';
import { openScratchState, openState } from '../state/open.ts';
import { transports } from '../transports/index.ts';
import type { Worker } from './workers/worker.ts';

export function builtInCatalog(): Catalog {
  return new Catalog({
    mediators: [...mediators, ...connectorOperations],
    artifacts: [...artifacts, endpointArtifact(endpointSpec)],
    endpoint: endpointSpec,
    transports,
    lacking,
  });
}

/** Wires the parts together. Nothing is deployed or opened yet. */
export async function assemble(mode: Runtime['mode'], settings: Settings, log: Log, worker?: Worker): Promise<Runtime> {
  return new Runtime({
    mode,
    settings,
    log,
    catalog: builtInCatalog(),
    registry: new FileRegistry(standardRoots(settings.resolvePath('registry'))),
    state: mode === 'run' ? openState(settings, log, worker?.store) : openScratchState(settings, log),
    workers: worker ?? soleWorker,
    dispatcher: dispatch,
  });
}
