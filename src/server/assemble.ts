import { dispatch } from '../artifacts/dispatch.ts';
import { endpointArtifact } from '../artifacts/endpoint.ts';
import { artifacts } from '../artifacts/index.ts';
import { FileRegistry, standardMounts } from '../artifacts/registry/file-registry.ts';
import { connectorOperations } from '../connectors/index.ts';
import { installGlobalHandlers } from '../deploy/extensions/global-handlers.ts';
import { loadExtensions } from '../deploy/extensions/load.ts';
import type { Log } from '../diagnostics/log.ts';
import { logProblem, Problems } from '../diagnostics/problems.ts';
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

/** Wires the parts together. Nothing is deployed yet. What is wrong with `lib/` is logged, and added to `problems`. */
export async function assemble(
  mode: Runtime['mode'],
  settings: Settings,
  log: Log,
  worker?: Worker,
  problems: Problems = new Problems(),
): Promise<Runtime> {
  const earlier = problems.all.length;
  const catalog = builtInCatalog();
  await loadExtensions(settings.home, catalog, problems);
  const runtime = new Runtime({
    mode,
    settings,
    log,
    catalog,
    registry: new FileRegistry(standardMounts(settings.resolvePath('registry'))),
    state: mode === 'run' ? openState(settings, log, worker?.store) : openScratchState(settings, log),
    workers: worker ?? soleWorker,
    dispatcher: dispatch,
  });
  const hasHandlers = await installGlobalHandlers(runtime, problems);
  for (const problem of problems.all.slice(earlier)) logProblem(log, problem);
  if (hasHandlers || mode === 'check') return runtime;
  await runtime.interceptors.dispose?.();
  await runtime.state.close();
  throw new Error('a handler of [[synapse_handlers]] is missing or could not start');
}
