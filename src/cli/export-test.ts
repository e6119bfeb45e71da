import { APIS } from '../artifacts/api/api.ts';
import { buildConfiguration, disposeAll } from '../deploy/build.ts';
import { artifactFolders, findArtifactFiles } from '../deploy/discovery.ts';
import { UnitCache } from '../deploy/unit-cache.ts';
import { silentLog } from '../diagnostics/log.ts';
import { proxyPath } from '../engine/listener-addresses.ts';
import { PROXIES } from '../engine/service.ts';
import type { Capture } from '../replay/capture.ts';
import { assemble } from '../server/assemble.ts';
import type { Settings } from '../settings/settings.ts';
import { suiteOfCaptures } from '../testing/from-captures.ts';

/** The `<unit-test>` for transactions of one API or proxy of a home. */
export async function exportAsTest(transactions: readonly Capture[], settings: Settings): Promise<string> {
  const [service, ...others] = new Set(transactions.map((capture) => capture.service));
  if (service === undefined) throw new Error('no transaction matches; [replay] transactions = true captures them');
  if (others.length > 0)
    throw new Error(`a suite tests one service; pick one of ${[service, ...others].join(', ')} with --service`);
  const runtime = await assemble('check', settings, silentLog);
  const units = await new UnitCache(runtime).read(findArtifactFiles(artifactFolders(settings)));
  const { configuration, deployments, compiled } = await buildConfiguration(runtime, units, new Map());
  await disposeAll(compiled, units);
  for (const [path, { artifacts }] of deployments) {
    const artifact = artifacts.find(({ kind, name }) => name === service && (kind === APIS || kind === PROXIES));
    if (!artifact) continue;
    const prefix = artifact.kind === APIS ? configuration.find(APIS, service)!.prefix : proxyPath(settings, service);
    const file = settings.relativePath(path);
    return suiteOfCaptures(
      transactions,
      { file, name: artifacts.length > 1 ? service : undefined, prefix },
      runtime.catalog,
    );
  }
  throw new Error(`there is no API or proxy "${service}" that deploys; \`myelin check\` may say why`);
}
